#include "core/infer/method.h"

#include "core/infer/gradient/density.h"
#include "core/infer/prior/prior_space.h"
#include "core/language/forms/conjugacy.h"
#include "core/language/forms/form.h"
#include "core/language/forms/form_cache.h"
#include "core/status_macros.h"

namespace motes {

namespace {

absl::Status RequireNoise(const Model& model) {
  const auto draws = [&](const Block& block) {
    return !DrawsUnder(model.graph, RootsOf(block)).empty();
  };
  if (!model.effects.empty() || draws(model.initial) || draws(model.step) || draws(model.observe) ||
      model.observe.scores.empty())
    return absl::OkStatus();
  return RuledOut(model.sites[model.observe.scores[0].site].line,
                  "nothing hidden is random, so the likelihood has no noise to average out");
}

}  // namespace

using enum ParameterMethod::Need;

absl::Status CheckParameterMethod(const ParameterMethod& method, const Model& model,
                                  const PartialValues& fixed) {
  const auto needs = [&](int need) { return (method.needs & need) != 0; };
  if (method.own_particles) RETURN_IF_ERROR(RequireProperStart(model));
  ASSIGN_OR_RETURN(const PriorSpace space, PriorSpace::OfParameters(model, fixed));
  if (needs(kPriorDraws) && space.conditioning_line() != 0) {
    return RuledOut(space.conditioning_line(),
                    "a value that is fixed has a prior that ties it to free ones, so those cannot "
                    "be drawn from theirs");
  }
  if (needs(kPriorDraws)) RETURN_IF_ERROR(RequirePriorDraws(model, fixed));
  for (const PriorSpace::Coordinate& coordinate : space.coordinates()) {
    const Parameter& parameter = model.parameters[coordinate.index];
    if (needs(kRealValues) && coordinate.whole)
      return RuledOut(parameter.line,
                      "'" + parameter.name + "' is a whole number, unless --set fixes it");
  }
  if (needs(kGradient)) RETURN_IF_ERROR(CheckGradient(model));
  if (needs(kExactLikelihood)) RETURN_IF_ERROR(RequireExactLikelihood(model));
  if (needs(kNoisyLikelihood | kSummaries)) RETURN_IF_ERROR(RequireProperStart(model));
  if (needs(kNoisyLikelihood)) RETURN_IF_ERROR(RequireNoise(model));
  if (needs(kSummaries) && model.undrawable_line != 0)
    return RuledOut(model.undrawable_line,
                    "this distribution has no 'draw', so no data can be simulated");
  if (!needs(kJointDensity)) return absl::OkStatus();
  const auto joint = FormCache::Remember(DeriveJoint, model);
  RETURN_IF_ERROR(joint->status());
  if (needs(kDerivatives)) return RequireSmoothInParameters(**joint);
  if (!needs(kConjugacy) || space.free().empty()) return absl::OkStatus();
  Joint extended = **joint;
  return FindConjugacy(model, extended, space.free()).status();
}

}  // namespace motes
