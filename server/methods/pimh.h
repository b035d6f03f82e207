// The smoother "pimh" as a job. One round runs every iteration's filter, for its likelihood alone.
// Each group then has a chain of its own, and the next round draws paths from the filters they
// hold.
#ifndef SERVER_METHODS_PIMH_H_
#define SERVER_METHODS_PIMH_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "server/jobs/method.h"
#include "server/methods/saved_run.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakePimh(Problem& problem, FilterSetup setup,
                                                 std::vector<double> parameters,
                                                 std::vector<int> kept);

}  // namespace motes::server

#endif  // SERVER_METHODS_PIMH_H_
