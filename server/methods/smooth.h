// The smooth job: summaries of the states and outputs at each row, given the later rows too.
#ifndef SERVER_METHODS_SMOOTH_H_
#define SERVER_METHODS_SMOOTH_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeSmooth(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_SMOOTH_H_
