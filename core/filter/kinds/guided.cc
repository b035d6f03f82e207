// The particle filters that look at an observation before they move towards it.
#include "core/language/forms/guided.h"

#include <utility>

#include "core/filter/particle/particle_method.h"
#include "core/language/forms/form_cache.h"
#include "core/language/forms/lookahead.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

absl::Status CheckGuided(const Model& model, bool /*effects_given*/) {
  return FormCache::Remember(Guide, model)->status();
}

MadeFilter MakeGuided(const FilterKind& kind, const Bound& bound, const FilterOptions& options) {
  ASSIGN_OR_RETURN(Model guided, Guide(bound->model()));
  return MakeParticleMethod(kind, bound, options, {.followed = std::move(guided)});
}

absl::Status CheckAuxiliary(const Model& model, bool /*effects_given*/) {
  RETURN_IF_ERROR(LookAhead(model).status());
  return model.proposal ? CheckGuided(model, false) : absl::OkStatus();
}

// It is guided where it can be, and must be if the model has a proposal.
MadeFilter MakeAuxiliary(const FilterKind& kind, const Bound& bound, const FilterOptions& options) {
  ParticleForms forms;
  absl::StatusOr<Model> guided = Guide(bound->model());
  if (!guided.ok() && bound->model().proposal) return guided.status();
  if (guided.ok()) forms.followed = *std::move(guided);
  ASSIGN_OR_RETURN(forms.ahead, LookAhead(bound->model()));
  return MakeParticleMethod(kind, bound, options, std::move(forms));
}

}  // namespace

std::vector<FilterKind> GuidedFilters() {
  return {{.name = "guided", .check = CheckGuided, .make = MakeGuided},
          {.name = "auxiliary", .check = CheckAuxiliary, .make = MakeAuxiliary}};
}

}  // namespace motes
