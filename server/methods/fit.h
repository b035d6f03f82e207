// The fit job: core/infer/fit, with its states saved and its draws streamed. The draws are kept in
// the job's log alone, from where each check of convergence reads them.
#ifndef SERVER_METHODS_FIT_H_
#define SERVER_METHODS_FIT_H_

#include <memory>

#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeFit(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_FIT_H_
