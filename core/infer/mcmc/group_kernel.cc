// The adaptation of the GroupSampler.
#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "core/infer/mcmc/group_sampler.h"
#include "core/infer/mcmc/metropolis.h"

namespace motes {
namespace {

constexpr double kFirstNoncentredRate = 0.25;
constexpr double kLeastNoncentredRate = 0.04;

void LearnSingleShape(const WeightedPoints& sample, const MoveTally& tally, bool exploring,
                      Proposal& proposal) {
  proposal.local = FitShape(sample, proposal.local.Scaled(tally.Reach()));
  proposal.mixture = {{.shape = proposal.local}};
  proposal.weights = WeighMoves(tally, exploring);
}

// The effects of one group, less their shift with the direct parameters.
WeightedPoints Residuals(const Posterior& posterior, const GroupRoles& roles,
                         const Histories& histories, const Tuning& tuning, int group) {
  const size_t width = posterior.effects.dimension();
  WeightedPoints sample;
  for (const History* history : histories) {
    for (size_t n = 0; n < history->size(); ++n) {
      const std::span<const double> row = history->Row(n);
      const Point direct = tuning.direct.box_cox.Apply(Select(row, roles.direct));
      Point residual(width);
      for (size_t i = 0; i < width; ++i) {
        residual[i] =
            row[posterior.parameters.dimension() + group * width + i] -
            tuning.grouped.Shift(roles.hyperparameters.size() + group * width + i, direct);
      }
      sample.Add(std::move(residual));
    }
  }
  return sample;
}

class GroupKernel final : public MetropolisKernel {
 public:
  GroupKernel(const Posterior& posterior, GroupRoles roles)
      : MetropolisKernel(posterior, roles.direct), roles_(std::move(roles)) {
    traits_.estimates = posterior.groups();
    traits_.probes_per_window = 4;
    traits_.start_attempts = 2;  // since each tries many effects for every group
    traits_.rough_start = true;
    traits_.least_particles = 16;
  }

  std::unique_ptr<Sampler> MakeSampler(const Posterior& posterior, const Tuning& tuning,
                                       TargetDensity& target,
                                       Executor& /*executor*/) const override {
    return std::make_unique<GroupSampler>(posterior, roles_, tuning, target);
  }

  double StepWork(const Posterior& posterior, const Tuning& tuning) const override {
    const std::vector<double>& rates = tuning.grouped.noncentred_rates;
    const double sweeps = std::accumulate(rates.begin(), rates.end(), 2.0);
    const double priors = sweeps + 5 + 3.0 * roles_.hyperparameters.size();
    return ProposalWork(posterior) + sweeps * posterior.estimator().Work(tuning.particles) +
           priors * posterior.groups() * 100 * (1 + posterior.effects.dimension());
  }

  void BeginAdaptation(const Posterior& posterior, const Mixture& modes, const Point& anchor,
                       const PartialValues& proposal_sd, Tuning& tuning) const override {
    MetropolisKernel::BeginAdaptation(posterior, modes, anchor, proposal_sd, tuning);
    GroupTuning& own = tuning.grouped;
    own.hyperparameters = LocalShape(modes).Marginal(roles_.hyperparameters);
    for (const int coordinate : roles_.hierarchical) {
      own.noncentred.push_back(Proposal::Untuned(Marginal(modes, {&coordinate, 1})));
      own.noncentred_rates.push_back(kFirstNoncentredRate);
    }
    if (posterior.effects.dimension() == 0) return;
    HierarchicalPrior prior(posterior);
    prior.SetParameters(anchor);
    for (int group = 0; group < posterior.groups(); ++group) {
      const auto [centre, spread] = prior.PlaceEffects(group);
      own.groups.push_back(Proposal::Untuned({{.shape = Gaussian::Diagonal(centre, spread)}}));
    }
  }

  void Adapt(const Posterior& posterior, const Experience& experience,
             Tuning& tuning) const override {
    MetropolisKernel::Adapt(posterior, experience, tuning);
    GroupTuning& own = tuning.grouped;
    if (!roles_.hyperparameters.empty()) {
      own.hyperparameters =
          FitShape(Pool(experience.histories, roles_.hyperparameters), own.hyperparameters);
    }
    AdaptNoncentred(experience, own);
    if (!own.groups.empty()) AdaptEffects(posterior, experience, tuning);
  }

  std::string Describe(const Posterior& posterior, const Tuning& tuning) const override {
    std::string text = MetropolisKernel::Describe(posterior, tuning);
    if (!text.empty()) text += "; ";
    if (!roles_.hyperparameters.empty()) text += "slice sampling for the population; ";
    return text + "each group updated in a block of its own";
  }

 private:
  void AdaptNoncentred(const Experience& experience, GroupTuning& own) const {
    const double least_rate = (experience.exploring ? 2 : 1) * kLeastNoncentredRate;
    for (size_t which = 0; which < own.noncentred.size(); ++which) {
      const MoveTally& tally = experience.tallies.grouped.noncentred[which];
      LearnSingleShape(Pool(experience.histories, {&roles_.hierarchical[which], 1}), tally,
                       experience.exploring, own.noncentred[which]);
      // Each use costs a filter run over all the groups, so it must travel to earn its place.
      own.noncentred_rates[which] = std::clamp(2 * tally.BestDistance(), least_rate, 1.0);
    }
  }

  void AdaptEffects(const Posterior& posterior, const Experience& experience,
                    Tuning& tuning) const {
    const Histories& histories = experience.histories;
    const std::vector<MoveTally>& tallies = experience.tallies.grouped.groups;
    const double rows = histories.size() * histories[0]->size();
    std::vector<double> sizes;
    sizes.reserve(tallies.size());
    for (const MoveTally& tally : tallies) sizes.push_back(std::min(tally.EffectiveDraws(), rows));
    if (!roles_.direct.empty()) {
      const double mean_size = std::accumulate(sizes.begin(), sizes.end(), 0.0) / sizes.size();
      tuning.grouped.regression =
          RegressOnDirect(posterior, roles_, histories, tuning.direct.box_cox, mean_size);
    }
    for (int group = 0; group < posterior.groups(); ++group) {
      WeightedPoints sample = Residuals(posterior, roles_, histories, tuning, group);
      sample.effective_size = sizes[group];
      LearnSingleShape(sample, tallies[group], experience.exploring, tuning.grouped.groups[group]);
    }
  }

  GroupRoles roles_;
};

}  // namespace

std::shared_ptr<const McmcKernel> MakeGroupKernel(const Posterior& posterior) {
  return std::make_shared<GroupKernel>(posterior, GroupRoles(posterior));
}

}  // namespace motes
