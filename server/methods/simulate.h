// The simulate job: one path of the states and observations, in a single task.
#ifndef SERVER_METHODS_SIMULATE_H_
#define SERVER_METHODS_SIMULATE_H_

#include <memory>

#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeSimulate(Problem& problem);

// ResourceExhausted if the path would not fit. Needs no series, so it can precede making one.
absl::Status CheckSimulationMemory(const Problem& problem, int64_t rows);

}  // namespace motes::server

#endif  // SERVER_METHODS_SIMULATE_H_
