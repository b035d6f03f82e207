// The particle filter with a Kalman filter of the linear states in each particle.
#include "core/language/forms/marginal.h"

#include <utility>

#include "core/filter/particle/particle_method.h"
#include "core/status_macros.h"

namespace motes {
namespace {

absl::Status Check(const Model& model, bool effects_given) {
  return FindLinearPart(model, effects_given).status();
}

MadeFilter Make(const FilterKind& kind, const std::shared_ptr<const BoundModel>& bound,
                const FilterOptions& options) {
  ASSIGN_OR_RETURN(const LinearPart part, FindLinearPart(bound->model(), bound->effects_given()));
  auto [model, layout] = Marginalize(bound->model(), part);
  return MakeParticleMethod(kind, bound, options,
                            {.followed = std::move(model), .marginal = std::move(layout)});
}

}  // namespace

std::vector<FilterKind> MarginalFilters() {
  return {{.name = "marginal", .check = Check, .make = Make, .integrates_states = true}};
}

}  // namespace motes
