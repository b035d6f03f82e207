// The particle smoothers that pair the particles of successive rows by the transition density.
#include "core/language/forms/form.h"
#include "core/smooth/backward.h"
#include "core/smooth/method.h"
#include "core/smooth/two_filter.h"

namespace motes {
namespace {

absl::Status Check(const Model& model) { return DeriveDensity(model).status(); }

}  // namespace

std::vector<SmootherKind> DensitySmoothers() {
  return {{.name = "backward",
           .rank = 3,
           .has_paths = true,
           .pairing_work = 80,
           .check = Check,
           .make = MakeOnPairing<BackwardSmoother>},
          {.name = "two-filter",
           .rank = 6,
           .by_default = false,
           .pairing_work = 300,
           .check = Check,
           .make = MakeOnPairing<TwoFilterSmoother>}};
}

}  // namespace motes
