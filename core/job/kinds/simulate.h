// The simulate job: one path of the states and observations, in a single task.
#ifndef CORE_JOB_KINDS_SIMULATE_H_
#define CORE_JOB_KINDS_SIMULATE_H_

#include "core/job/problem.h"

namespace motes {

// ResourceExhausted if the path would not fit. Needs no series, so it can precede making one.
absl::Status CheckSimulationMemory(const Problem& problem, int64_t rows);

}  // namespace motes

#endif  // CORE_JOB_KINDS_SIMULATE_H_
