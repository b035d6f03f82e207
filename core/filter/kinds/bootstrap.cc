// The particle filters that follow the model as it is written.
#include "core/filter/particle/particle_method.h"

namespace motes {
namespace {

MadeFilter Make(const FilterKind& kind, const std::shared_ptr<const BoundModel>& bound,
                const FilterOptions& options) {
  return MakeParticleMethod(kind, bound, options, {});
}

}  // namespace

std::vector<FilterKind> BootstrapFilters() {
  return {{.name = "bootstrap", .make = Make},
          {.name = "lattice", .defaults = kLatticeFilter, .make = Make},
          {.name = "sqmc", .defaults = kSequenceFilter, .make = Make},
          {.name = "sis", .defaults = {.ess_threshold = 0}, .make = Make}};
}

}  // namespace motes
