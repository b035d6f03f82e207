// The samplers that run Markov chains: PMMH and particle Gibbs.
#include <cstdint>
#include <utility>

#include "core/job/fit/chain_fitter.h"
#include "core/job/fit/sampler_kind.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

constexpr int64_t kGibbsParticles = 32;

MadeFitter MakePmmh(FitProblem fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  return MakeChainFitter(std::move(fit), spec);
}

MadeFitter MakeGibbs(FitProblem fit, v1::JobSpec& spec, const Bound& bound) {
  if (!spec.has_particles()) spec.set_particles(kGibbsParticles);
  ASSIGN_OR_RETURN(fit.posterior.gibbs,
                   JointPlan::Create(bound, fit.posterior.parameters, JointPlan::kGibbs));
  fit.posterior.gibbs_particles = spec.particles();
  return MakeChainFitter(std::move(fit), spec);
}

}  // namespace

std::vector<SamplerKind> ChainSamplers() {
  SamplerKind pmmh = {{"pmmh"}, ChainSettings(), MakePmmh, /*holds_effects=*/true};
  pmmh.settings.insert({"proposal_sd", "default_proposal_sd"});
  return {pmmh,
          {{"pgibbs", ParameterMethod::kJointDensity, /*own_particles=*/true},
           ChainSettings(),
           MakeGibbs}};
}

}  // namespace motes
