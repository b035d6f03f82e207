#include "core/infer/smc/sample.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/filter/picking.h"
#include "core/infer/proposal/mixture_fit.h"

namespace motes {

NormalizedWeights WeightsOf(std::span<const ParameterParticle> population) {
  std::vector<double> log_weights(population.size());
  std::ranges::transform(population, log_weights.begin(), &ParameterParticle::log_weight);
  return NormalizedWeights(log_weights);
}

std::vector<DrawSummary> SummarizePopulation(const Posterior& posterior,
                                             std::span<const ParameterParticle> population) {
  PriorSpace space = posterior.parameters;
  const NormalizedWeights weights = WeightsOf(population);
  std::vector<double> values(posterior.model->parameters.size());
  std::vector<std::vector<double>> columns(space.free().size(),
                                           std::vector<double>(population.size()));
  for (size_t i = 0; i < population.size(); ++i) {
    if (weights.each[i] > 0) space.Constrain(population[i].position, values);
    for (size_t j = 0; j < columns.size(); ++j) columns[j][i] = values[space.free()[j]];
  }
  std::vector<DrawSummary> summaries(columns.size());
  for (size_t j = 0; j < columns.size(); ++j)
    summaries[j] = SummarizeWeighted(columns[j], weights, posterior.levels);
  return summaries;
}

void Bootstrap(const Posterior& posterior, std::span<const ParameterParticle> population,
               int64_t count, const RandomKey& key, PosteriorSample& sample) {
  RandomStream random(key);
  std::vector<int32_t> places(count);
  PickEvenly(WeightsOf(population).each, random.Uniform(), places);
  for (size_t i = places.size(); i > 1; --i) std::swap(places[i - 1], places[random() % i]);
  PriorSpace space = posterior.parameters;
  std::vector<double> values(posterior.model->parameters.size());
  DrawBatch block = {.chain = static_cast<int>(sample.blocks.size())};
  for (const int32_t place : places) {
    const ParameterParticle& theta = population[place];
    space.Constrain(theta.position, values);
    for (const int index : space.free()) block.parameters.push_back(values[index]);
    block.log_likelihoods.push_back(theta.log_likelihood);
    sample.replays.push_back({values, {}, {theta.seed}, theta.particles});
    if (!std::isnan(theta.log_likelihood))
      sample.replays.back().log_likelihoods = {theta.log_likelihood};
  }
  sample.blocks.push_back(std::move(block));
}

Mixture FitProposal(std::span<const ParameterParticle> population, const NormalizedWeights& weights,
                    const Mixture& modes) {
  WeightedPoints sample = {.effective_size = weights.ess};
  for (size_t i = 0; i < population.size(); ++i) {
    if (weights.each[i] * weights.ess < 1e-4) continue;
    sample.points.push_back(population[i].position);
    sample.weights.push_back(weights.each[i]);
  }
  Point centre(sample.points[0].size()), sds(centre.size());
  for (size_t j = 0; j < centre.size(); ++j) {
    for (size_t i = 0; i < sample.points.size(); ++i)
      centre[j] += sample.weights[i] * (sample.points[i][j] - sample.points[0][j]);
    centre[j] += sample.points[0][j];
    for (size_t i = 0; i < sample.points.size(); ++i)
      sds[j] += sample.weights[i] * std::pow(sample.points[i][j] - centre[j], 2);
    sds[j] = std::max(std::sqrt(sds[j]), 1e-9 * std::abs(centre[j]) + 1e-100);
  }
  const Gaussian guess = FitShape(sample, Gaussian::Diagonal(centre, sds));
  Mixture mixture = FitMixture(sample, guess, modes);
  AddDefensiveComponents(sample, guess, modes, mixture);
  return mixture;
}

int64_t ItemsPerTask(const FitProblem& problem, int64_t items, double work) {
  // Small enough that a round of little work still spreads over several workers.
  constexpr double kLeastShare = 0.05, kWantedTasks = 16, kMostTasks = 1024;
  const double most = problem.options.task_work / work;
  return static_cast<int64_t>(std::ceil(
      std::max(std::clamp(items / kWantedTasks, kLeastShare * most, most), items / kMostTasks)));
}

}  // namespace motes
