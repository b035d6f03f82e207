#include "core/infer/mcmc/sampler.h"

#include <numeric>

#include "core/infer/mcmc/particle_gibbs.h"

namespace motes {

double Chain::LogLikelihood() const {
  return std::accumulate(log_likelihoods.begin(), log_likelihoods.end(), 0.0);
}

std::unique_ptr<Sampler> MakeSampler(const Posterior& posterior, const Tuning& tuning,
                                     TargetDensity& target, Executor& executor) {
  if (posterior.gibbs) return std::make_unique<ParticleGibbs>(posterior, tuning, executor);
  return posterior.transition(posterior, tuning, target);
}

double StepWork(const Posterior& posterior, const Tuning& tuning) {
  if (posterior.gibbs) return ParticleGibbs::Work(posterior);
  const double d = posterior.parameters.dimension();
  const double proposing = 1000 + 100 * d + 3 * d * d;
  const double sweep = posterior.estimator().Work(tuning.particles);
  if (!posterior.by_group()) return proposing + sweep;
  const std::vector<double>& rates = tuning.noncentred_rates;
  const double sweeps = std::accumulate(rates.begin(), rates.end(), 2.0);
  const double priors = sweeps + 5 + 3.0 * posterior.population.size();
  return proposing + sweeps * sweep +
         priors * posterior.groups() * 100 * (1 + posterior.effects.dimension());
}

Point Select(std::span<const double> point, std::span<const int> coordinates) {
  Point part;
  part.reserve(coordinates.size());
  for (const int i : coordinates) part.push_back(point[i]);
  return part;
}

}  // namespace motes
