// Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010): propose all the
// parameters, estimate the likelihood there, and accept as if the estimates were exact.
#ifndef CORE_INFER_MCMC_PMMH_H_
#define CORE_INFER_MCMC_PMMH_H_

#include <vector>

#include "core/infer/mcmc/sampler.h"

namespace motes {

class Pmmh : public Sampler {
 public:
  Pmmh(const Posterior& posterior, const Tuning& tuning, TargetDensity& target);

  Chain Start(const Point& position, const RandomKey& key) override;
  void Refresh(Chain& chain, const RandomKey& key) override;
  void Step(Chain& chain, const RandomKey& key, Tallies& tallies) override;
  Noise Probe(const Chain& chain, const RandomKey& key) override;
  void Report(const Chain& chain, std::vector<double>& parameters,
              std::vector<double>& effects) override;
  Replay ReplayOf(const Chain& chain) override;

 private:
  const Tuning& tuning_;
  TargetDensity& target_;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_PMMH_H_
