// The samplers that run Markov chains: PMMH and particle Gibbs.
#include <cstdint>

#include "core/infer/mcmc/particle_gibbs.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

constexpr int64_t kGibbsParticles = 32;

MadeStages MakePmmh(FitProblem& fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  return Stages{MakeChainStage(fit, spec)};
}

MadeStages MakeGibbs(FitProblem& fit, v1::JobSpec& spec, const Bound& bound) {
  if (!spec.has_particles()) spec.set_particles(kGibbsParticles);
  ASSIGN_OR_RETURN(fit.posterior.kernel, MakeParticleGibbs(fit.posterior, bound, spec.particles()));
  // Particle Gibbs never estimates the likelihood, so its evidence takes a stage of its own.
  return Stages{MakeChainStage(fit, spec), MakeEvidenceStage(fit)};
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
