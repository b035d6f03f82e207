// Particle independent Metropolis-Hastings. A job runs it from independence.h and paths.h.
#include "core/smooth/method.h"

namespace motes {

std::vector<SmootherKind> PimhSmoothers() {
  return {{.name = "pimh", .rank = 5, .family = SmootherKind::kIndependence, .has_paths = true}};
}

}  // namespace motes
