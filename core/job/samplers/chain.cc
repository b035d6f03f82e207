// The samplers that run Markov chains: PMMH, the no-U-turn sampler and particle Gibbs.
#include <cstdint>

#include "core/data/cells/text.h"
#include "core/infer/mcmc/nuts/nuts.h"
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

MadeStages MakeNuts(FitProblem& fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  RETURN_IF_ERROR(
      RefuseSettings(spec, {"particles", "moves"}, "the method nuts, which has no particles"));
  const std::string& fallback = spec.fit().fallback();
  if (!fallback.empty() && fallback != "pmmh")
    return absl::InvalidArgumentError("fallback is " + data::Quote(fallback) +
                                      ", but only 'pmmh' can take over");
  if (!fallback.empty()) {
    FitProblem plain = fit;
    plain.posterior.unrolled = nullptr;
    fit.fallback = std::make_shared<FitProblem>(std::move(plain));
  }
  fit.posterior.kernel = MakeNutsKernel(fit.posterior);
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
  SamplerKind nuts = {{"nuts", ParameterMethod::kRealValues | ParameterMethod::kGradient},
                      ChainSettings(),
                      MakeNuts,
                      /*holds_effects=*/true};
  nuts.settings.insert("fallback");
  return {pmmh,
          nuts,
          {{"pgibbs", ParameterMethod::kJointDensity, /*own_particles=*/true},
           ChainSettings(),
           MakeGibbs}};
}

}  // namespace motes
