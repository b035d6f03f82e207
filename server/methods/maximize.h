// The maximize job: maximum likelihood, with standard errors and profiles.

#ifndef SERVER_METHODS_MAXIMIZE_H_
#define SERVER_METHODS_MAXIMIZE_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeMaximize(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_MAXIMIZE_H_
