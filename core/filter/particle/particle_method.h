// The particle filter as a method. Its variants differ in their options, and in the forms of the
// model that they run on.
#ifndef CORE_FILTER_PARTICLE_PARTICLE_METHOD_H_
#define CORE_FILTER_PARTICLE_PARTICLE_METHOD_H_

#include <memory>
#include <optional>

#include "core/filter/laplace/plan.h"
#include "core/filter/method.h"
#include "core/language/forms/marginal.h"

namespace motes {

struct ParticleForms {
  // What the particles follow in place of the model, with the same likelihood. See Guide.
  std::optional<Model> followed;
  // What scores the particles before they are resampled. See LookAhead.
  std::optional<Model> ahead;
  // If set, `followed` is its TwistModel.
  std::unique_ptr<const LaplacePlan> twisting;
  // If set, `followed` is a MarginalModel.
  std::optional<MarginalLayout> marginal;
};

MadeFilter MakeParticleMethod(const FilterKind& kind,
                              const std::shared_ptr<const BoundModel>& bound,
                              const FilterOptions& options, ParticleForms forms);

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_PARTICLE_METHOD_H_
