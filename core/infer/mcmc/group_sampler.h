// Particle MCMC for many groups, after Wiqvist, Golightly, McLean and Picchini (2021). The chain
// holds each group's effects and the random numbers of its filter. One transition updates in turn:
//
// 1. each group's effects and random numbers, which takes that group's filter alone;
// 2. the population's parameters given the effects, by slice sampling (Neal 2003), with no filter;
// 3. the parameters of the likelihood. The random numbers stay, so that most of the noise cancels
//    however many groups there are, and all else shifts along its regression on these parameters;
// 4. now and then a parameter of the effects' priors, with the effects keeping their place in those
//    priors. Step 2 is slow just where this is quick (Yu and Meng 2011).
#ifndef CORE_INFER_MCMC_GROUP_SAMPLER_H_
#define CORE_INFER_MCMC_GROUP_SAMPLER_H_

#include <vector>

#include "core/infer/mcmc/sampler.h"

namespace motes {

class GroupSampler : public Sampler {
 public:
  GroupSampler(const Posterior& posterior, const Tuning& tuning, TargetDensity& target);

  Chain Start(const Point& position, const RandomKey& key) override;
  void Refresh(Chain& chain, const RandomKey& key) override;
  void Resume(Chain& chain, const RandomKey& key) override;
  void Step(Chain& chain, const RandomKey& key, Tallies& tallies) override;
  Noise Probe(const Chain& chain, const RandomKey& key) override;
  void Report(const Chain& chain, std::vector<double>& parameters,
              std::vector<double>& effects) override;
  Replay ReplayOf(const Chain& chain) override;

 private:
  void UpdateGroup(Chain& chain, int group, RandomStream& random, Tallies& tallies);
  void UpdatePopulation(Chain& chain, RandomStream& random);
  void UpdateDirect(Chain& chain, RandomStream& random, Tallies& tallies);
  void UpdateNoncentred(Chain& chain, int which, RandomStream& random, Tallies& tallies);

  Point TransformedDirect(const Chain& chain) const;
  Chain MoveDirect(const Chain& chain, const Point& direct, bool shift_the_rest) const;
  double CarryEffects(const Chain& from, Chain& to);
  // Estimates every group at `next` and moves there or not. Returns whether it did.
  bool Decide(Chain& chain, Chain next, const Proposed& proposed, RandomStream& random,
              MoveTally& tally);

  const Posterior& posterior_;
  const Tuning& tuning_;
  TargetDensity& target_;
  HierarchicalPrior& prior_;  // the target's
};

// Row `row` of Tuning::slopes times `direct`.
double Shift(const Tuning& tuning, size_t row, std::span<const double> direct);

}  // namespace motes

#endif  // CORE_INFER_MCMC_GROUP_SAMPLER_H_
