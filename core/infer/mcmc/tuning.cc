#include "core/infer/mcmc/tuning.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/infer/hierarchical_prior.h"
#include "core/infer/mcmc/group_sampler.h"
#include "core/infer/mcmc/regression.h"
#include "core/infer/proposal/mixture_fit.h"

namespace motes {
namespace {

// Defensive components (Hesterberg 1995): one wider than all the draws, and the searches' modes,
// which the chains may have left for a while.
constexpr double kWideWeight = 0.1;
constexpr double kWideScale = 1.6;
constexpr double kModesWeight = 0.06;

constexpr double kFirstNoncentredRate = 0.25;
constexpr double kLeastNoncentredRate = 0.04;

Mixture Marginal(Mixture mixture, std::span<const int> coordinates) {
  for (Component& component : mixture) component.shape = component.shape.Marginal(coordinates);
  return mixture;
}

void LearnSingleShape(const WeightedPoints& sample, const MoveTally& tally, bool exploring,
                      Proposal& proposal) {
  proposal.local = FitShape(sample, proposal.local.Scaled(tally.Reach()));
  proposal.mixture = {{.shape = proposal.local}};
  proposal.weights = WeighMoves(tally, exploring);
}

// The effects of one group, less their shift with the direct parameters.
WeightedPoints Residuals(const Posterior& posterior, const Histories& histories,
                         const Tuning& tuning, int group) {
  const size_t width = posterior.effects.dimension();
  WeightedPoints sample;
  for (const History* history : histories) {
    for (size_t n = 0; n < history->size(); ++n) {
      const std::span<const double> row = history->Row(n);
      const Point direct = tuning.direct.box_cox.Apply(Select(row, posterior.direct));
      Point residual(width);
      for (size_t i = 0; i < width; ++i) {
        residual[i] = row[posterior.parameters.dimension() + group * width + i] -
                      Shift(tuning, posterior.population.size() + group * width + i, direct);
      }
      sample.Add(std::move(residual));
    }
  }
  return sample;
}

}  // namespace

void SeedProposals(const Posterior& posterior, const Mixture& modes, const Point& anchor,
                   Tuning& tuning) {
  tuning.direct = Proposal::Untuned(Marginal(modes, posterior.direct));
  if (!posterior.by_group()) return;
  tuning.population = LocalShape(modes).Marginal(posterior.population);
  for (const int coordinate : posterior.hierarchical) {
    tuning.noncentred.push_back(Proposal::Untuned(Marginal(modes, {&coordinate, 1})));
    tuning.noncentred_rates.push_back(kFirstNoncentredRate);
  }
  if (posterior.effects.dimension() == 0) return;
  HierarchicalPrior prior(posterior);
  prior.SetParameters(anchor);
  for (int group = 0; group < posterior.groups(); ++group) {
    const auto [centre, spread] = prior.PlaceEffects(group);
    tuning.groups.push_back(Proposal::Untuned({{.shape = Gaussian::Diagonal(centre, spread)}}));
  }
}

void Blend(Mixture& mixture, const Mixture& extra, double weight) {
  for (Component& component : mixture) component.weight *= 1 - weight;
  for (const Component& component : extra) {
    mixture.push_back({weight * component.weight, component.shape});
  }
}

void AddDefensiveComponents(const WeightedPoints& sample, const Gaussian& guess,
                            const Mixture& modes, Mixture& mixture) {
  Blend(mixture, {{.shape = FitShape(sample, guess).Scaled(kWideScale)}}, kWideWeight);
  if (modes.size() > 1) Blend(mixture, modes, kModesWeight);
}

void LearnDirectProposal(const Posterior& posterior, const Mixture& modes,
                         const Experience& experience, Tuning& tuning) {
  if (posterior.direct.empty()) return;
  Proposal& proposal = tuning.direct;
  const MoveTally& tally = experience.tallies.direct;
  WeightedPoints sample = Pool(experience.histories, posterior.direct);
  Mixture seeds = Marginal(modes, posterior.direct);
  proposal.box_cox = FitBoxCox(sample, seeds);
  for (Component& seed : seeds) seed.shape = proposal.box_cox.Apply(seed.shape);
  for (Point& point : sample.points) point = proposal.box_cox.Apply(point);
  const Gaussian guess = proposal.local.Scaled(tally.Reach());
  proposal.mixture = FitMixture(sample, guess, seeds);
  proposal.local = LocalShape(proposal.mixture);
  AddDefensiveComponents(sample, guess, seeds, proposal.mixture);
  proposal.weights = WeighMoves(tally, experience.exploring);
}

void LearnGroupProposals(const Posterior& posterior, const Experience& experience, Tuning& tuning) {
  const auto& [histories, tallies, exploring] = experience;
  if (!posterior.population.empty()) {
    tuning.population = FitShape(Pool(histories, posterior.population), tuning.population);
  }
  for (size_t which = 0; which < tuning.noncentred.size(); ++which) {
    const MoveTally& tally = tallies.noncentred[which];
    LearnSingleShape(Pool(histories, {&posterior.hierarchical[which], 1}), tally, exploring,
                     tuning.noncentred[which]);
    // Each use costs a filter run over all the groups, so it must travel to earn its place.
    tuning.noncentred_rates[which] = std::clamp(
        2 * tally.BestDistance(), exploring ? 2 * kLeastNoncentredRate : kLeastNoncentredRate, 1.0);
  }
  if (tuning.groups.empty()) return;
  const double rows = histories.size() * histories[0]->size();
  std::vector<double> sizes;
  sizes.reserve(tallies.groups.size());
  for (const MoveTally& tally : tallies.groups) {
    sizes.push_back(std::min(tally.EffectiveDraws(), rows));
  }
  if (!posterior.direct.empty()) {
    const double mean_size = std::accumulate(sizes.begin(), sizes.end(), 0.0) / sizes.size();
    tuning.slopes = RegressOnDirect(posterior, histories, tuning.direct.box_cox, mean_size);
  }
  for (int group = 0; group < posterior.groups(); ++group) {
    WeightedPoints sample = Residuals(posterior, histories, tuning, group);
    sample.effective_size = sizes[group];
    LearnSingleShape(sample, tallies.groups[group], exploring, tuning.groups[group]);
  }
}

}  // namespace motes
