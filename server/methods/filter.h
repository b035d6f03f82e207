// The filter job: one run of a particle filter, which streams the filtering distribution at each
// row. Its likelihood is that of a likelihood job's first replicate with the same seed.
#ifndef SERVER_METHODS_FILTER_H_
#define SERVER_METHODS_FILTER_H_

#include <memory>

#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeFilter(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_FILTER_H_
