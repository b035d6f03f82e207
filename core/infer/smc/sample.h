// Populations of parameter particles, and the result of the samplers that run no Markov chain.
#ifndef CORE_INFER_SMC_SAMPLE_H_
#define CORE_INFER_SMC_SAMPLE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/infer/fit/state.h"
#include "core/saved_field.h"
#include "core/stats/weights.h"

namespace motes {

struct PosteriorSample {
  std::vector<DrawSummary> parameters;  // the free ones
  // Equally weighted draws, with one block for each independent run, and a replay for each draw.
  std::vector<DrawBatch> blocks;
  std::vector<Replay> replays;
  double log_evidence = 0;
  double evidence_error = 0;
  std::optional<double> pareto_k;
  double ess = 0;
  int64_t population = 0;  // the values of the parameters that it held, or tried
  int64_t particles = 0;   // of each filter, if they have any
  bool converged = false;
  std::vector<std::string> warnings;
  Effort effort;
};

template <typename Task>
using PopulationRound = InferenceRound<Task, PosteriorSample>;

// A weighted value θ of the parameters, with the estimate of the likelihood that was made there. A
// population is a set of these.
struct ParameterParticle {
  SAVED(1, Point, position);
  SAVED(2, double, log_weight) = 0;
  SAVED(3, double, log_prior) = 0;
  SAVED(4, double, log_likelihood) = 0;  // NaN if the filter is yet to be run
  SAVED(5, uint64_t, seed) = 0;
  SAVED(6, int64_t, particles) = 0;
  SAVED(7, std::vector<double>, parts);  // of the log-likelihood, as each sampler says
};

NormalizedWeights WeightsOf(std::span<const ParameterParticle> population);

// These require that some particle of the population has weight.
std::vector<DrawSummary> SummarizePopulation(const Posterior& posterior,
                                             std::span<const ParameterParticle> population);
// Adds a block of `count` draws, by the weighted bootstrap.
void Bootstrap(const Posterior& posterior, std::span<const ParameterParticle> population,
               int64_t count, const RandomKey& key, PosteriorSample& sample);

// A proposal fitted to the population, with defensive components. `modes` may be empty.
Mixture FitProposal(std::span<const ParameterParticle> population, const NormalizedWeights& weights,
                    const Mixture& modes);

// Cuts `items`, each of this much work, into as many tasks as suit: returns the size of one.
int64_t ItemsPerTask(const FitProblem& problem, int64_t items, double work);

}  // namespace motes

#endif  // CORE_INFER_SMC_SAMPLE_H_
