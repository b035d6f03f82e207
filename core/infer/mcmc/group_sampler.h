// Particle MCMC for many groups, after Wiqvist, Golightly, McLean and Picchini (2021). The chain
// holds each group's effects and the random numbers of its filter. One transition updates in turn:
//
// 1. each group's effects and random numbers, which takes that group's filter alone;
// 2. the hyperparameters given the effects, by slice sampling (Neal 2003), with no filter;
// 3. the parameters of the likelihood. The random numbers stay, so that most of the noise cancels
//    however many groups there are, and all else shifts along its regression on these parameters;
// 4. now and then a parameter of the effects' priors, with the effects keeping their place in those
//    priors. Step 2 is slow just where this is quick (Yu and Meng 2011).
#ifndef CORE_INFER_MCMC_GROUP_SAMPLER_H_
#define CORE_INFER_MCMC_GROUP_SAMPLER_H_

#include <memory>
#include <vector>

#include "core/infer/mcmc/history.h"
#include "core/infer/mcmc/kernel.h"
#include "core/infer/posterior.h"
#include "core/infer/proposal/box_cox.h"

namespace motes {

// Coordinates of Posterior::parameters.
struct GroupRoles {
  explicit GroupRoles(const Posterior& posterior);

  std::vector<int> direct;           // on which the likelihood depends, given the effects
  std::vector<int> hyperparameters;  // all the others
  std::vector<int> hierarchical;     // those of either kind that the priors of the effects read
};

// GroupTuning::regression by least squares; empty if the draws are too few. The errors of many
// groups' slopes would add up to spoil every move, so each effect's slopes shrink toward their mean
// over the groups, as far as their error explains their spread (Efron and Morris 1975).
// `effective_size` is that of one group's effects.
std::vector<double> RegressOnDirect(const Posterior& posterior, const GroupRoles& roles,
                                    const Histories& histories, const BoxCox& box_cox,
                                    double effective_size);

class GroupSampler : public Sampler {
 public:
  GroupSampler(const Posterior& posterior, const GroupRoles& roles, const Tuning& tuning,
               TargetDensity& target);

  ChainState Start(const Point& position, const RandomKey& key) override;
  void Refresh(ChainState& chain, const RandomKey& key) override;
  void Resume(ChainState& chain, const RandomKey& key) override;
  void Step(ChainState& chain, const RandomKey& key, Tallies& tallies) override;
  Noise Probe(const ChainState& chain, const RandomKey& key) override;
  void Report(const ChainState& chain, std::vector<double>& parameters,
              std::vector<double>& effects) override;
  Replay ReplayOf(const ChainState& chain) override;

 private:
  void UpdateGroup(ChainState& chain, int group, RandomStream& random, Tallies& tallies);
  void UpdateHyperparameters(ChainState& chain, RandomStream& random);
  void UpdateDirect(ChainState& chain, RandomStream& random, Tallies& tallies);
  void UpdateNoncentred(ChainState& chain, int which, RandomStream& random, Tallies& tallies);

  Point TransformedDirect(const ChainState& chain) const;
  ChainState MoveDirect(const ChainState& chain, const Point& direct, bool shift_the_rest) const;
  double CarryEffects(const ChainState& from, ChainState& to);
  // Estimates every group at `next` and moves there or not. Returns whether it did.
  bool Decide(ChainState& chain, ChainState next, const Proposed& proposed, RandomStream& random,
              MoveTally& tally);

  const Posterior& posterior_;
  const GroupRoles& roles_;
  const GroupTuning& own_;
  HierarchicalPrior& prior_;  // the target's
};

// That sampler with its adaptation. The posterior must be by group.
std::shared_ptr<const McmcKernel> MakeGroupKernel(const Posterior& posterior);

}  // namespace motes

#endif  // CORE_INFER_MCMC_GROUP_SAMPLER_H_
