// Particle Gibbs with ancestor sampling (Lindsten, Jordan and Schön 2014). One transition draws a
// new path by the conditional filter; then each conjugate parameter given the path; and then takes
// Metropolis steps in the parameters and the path's deformations together (Liu and Sabatti 2000).
// Warm-up shapes those steps by the robust adaptation of Vihola (2012).

#ifndef CORE_INFER_MCMC_PARTICLE_GIBBS_H_
#define CORE_INFER_MCMC_PARTICLE_GIBBS_H_

#include <vector>

#include "core/engine/evaluator.h"
#include "core/infer/joint/path_filter.h"
#include "core/infer/mcmc/sampler.h"

namespace motes {

class ParticleGibbs final : public Sampler {
 public:
  // The posterior must have a `gibbs` plan.
  ParticleGibbs(const Posterior& posterior, const Tuning& tuning, Executor& executor);

  static double Work(const Posterior& posterior);

  Chain Start(const Point& position, const RandomKey& key) override;
  void Refresh(Chain& /*chain*/, const RandomKey& /*key*/) override {}
  void Step(Chain& chain, const RandomKey& key, Tallies& tallies) override;
  Noise Probe(const Chain& /*chain*/, const RandomKey& /*key*/) override { return {}; }
  void Report(const Chain& chain, std::vector<double>& parameters,
              std::vector<double>& effects) override;
  Replay ReplayOf(const Chain& chain) override;
  Effort effort() const override { return filter_.effort(); }

 private:
  void Evaluate(Chain& chain);
  void UpdateFollowers(Path& path);
  void DrawConjugates(Chain& chain, const RandomKey& key);
  void Walk(Chain& chain, RandomStream& random, Tallies& tallies);
  Gaussian FirstWalk(const Path& path) const;

  const JointPlan& plan_;
  const Tuning& tuning_;
  PriorSpace space_;
  PathFilter filter_;
  PathSum density_;
  std::vector<PathSum> statistics_;
  std::vector<Evaluator> draws_;
  FormulaRunner followers_;
  Columns columns_;
  std::vector<double> values_, beside_;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_PARTICLE_GIBBS_H_
