// The particle smoothers that follow the particles' ancestors, and so run on any model.
#include "core/smooth/fixed_lag.h"
#include "core/smooth/method.h"

namespace motes {

std::vector<SmootherKind> AncestrySmoothers() {
  return {{.name = "fixed-lag",
           .rank = 4,
           .family = SmootherKind::kFixedLag,
           .make = MakeOnFilter<FixedLagSmoother>},
          {.name = "pimh", .rank = 5, .family = SmootherKind::kIndependence, .has_paths = true}};
}

}  // namespace motes
