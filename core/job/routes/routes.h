// How a job with no method chooses one: the cheapest whose errors vanish with effort. The choice
// depends on the model, the data and the seed alone, and goes into the spec with its reason.
#ifndef CORE_JOB_ROUTES_ROUTES_H_
#define CORE_JOB_ROUTES_ROUTES_H_

#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/job/registry.h"

namespace motes {

struct Route {
  std::string method;
  std::string filter;  // empty for the default
  std::string reason;  // ends the sentence "nuts, since"
};

// The best come first. The last is that of release 1.0, and any other may prove too large to make.
std::vector<Route> FitRoutes(const Problem& problem);
absl::StatusOr<std::vector<Route>> MaximizeRoutes(const Problem& problem);

// Calls `make` with each route in the spec, until one works.
MadeJob MakeByRoute(Problem& problem, std::span<const Route> routes,
                    absl::FunctionRef<MadeJob(Problem&)> make);

// Whether a smoothing with no method should be by the twisted filter with this many particles. If
// so, it writes the reason to the spec.
bool TwistingSmoothsBest(Problem& problem, int64_t particles);

}  // namespace motes

#endif  // CORE_JOB_ROUTES_ROUTES_H_
