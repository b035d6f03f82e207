// Particle independent Metropolis-Hastings, on any particle filter or on the twisted one. A job
// runs it from independence.h and paths.h.
#include "core/smooth/method.h"

namespace motes {

std::vector<SmootherKind> PimhSmoothers() {
  return {
      {.name = "pimh", .rank = 5, .family = SmootherKind::kIndependence, .has_paths = true},
      {.name = "twisted",
       .rank = 19,
       .family = SmootherKind::kIndependence,
       .has_paths = true,
       .by_default = false,
       .check = [](const Model& model) { return CheckFilter(*FindFilterKind("twisted"), model); },
       .own_filter = [](const Model& /*model*/) { return FindFilterKind("twisted"); }}};
}

}  // namespace motes
