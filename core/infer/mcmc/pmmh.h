// Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010). It proposes θ' from
// q, estimates the likelihood L' there, and accepts with probability
//
//   min(1, p(θ') L' q(θ | θ') / (p(θ) L q(θ' | θ))),
//
// where L is the estimate that was made when the chain came to θ.
#ifndef CORE_INFER_MCMC_PMMH_H_
#define CORE_INFER_MCMC_PMMH_H_

#include <memory>

#include "core/infer/mcmc/metropolis.h"

namespace motes {

class Pmmh : public Sampler {
 public:
  using Sampler::Sampler;

  ChainState Start(const Point& position, const RandomKey& key) override;
  void Step(ChainState& chain, const RandomKey& key, Tallies& tallies) override;
  Noise Probe(const ChainState& chain, const RandomKey& key) override;
  void Refresh(ChainState& chain, const RandomKey& key) override;
};

// Adapts the proposal and the ParticleRule. A subclass may make another transition that uses them.
class PmmhKernel : public MetropolisKernel {
 public:
  explicit PmmhKernel(const Posterior& posterior);

  std::unique_ptr<Sampler> MakeSampler(const Posterior& posterior, const Tuning& tuning,
                                       TargetDensity& target, Executor& executor) const override;
  void Adapt(const Posterior& posterior, const Experience& experience,
             Tuning& tuning) const override;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_PMMH_H_
