// Importance sampling of the parameters, with an unbiased estimate L in place of the likelihood
// (Tran, Scharth, Pitt and Kohn 2013). A draw θ from q has the weight p(θ) L / q(θ), and the mean
// weight estimates the evidence. The proposal q is the prior (Smith and Gelfand 1992); or, in
// population Monte Carlo (Cappé, Guillin, Marin and Robert 2004), a mixture that is fitted to each
// round's weighted draws until it stops improving. Rounds then go on until the stopping rule is
// met.
#ifndef CORE_INFER_SMC_IMPORTANCE_SAMPLING_H_
#define CORE_INFER_SMC_IMPORTANCE_SAMPLING_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/smc/sample.h"
#include "core/saved_field.h"

namespace motes {

inline constexpr double kParetoLimit = 0.7;

struct ImportanceOptions {
  std::optional<int64_t> round_size;  // while the proposal adapts
  double budget = 1e11;               // counted work, unless the stopping rule has its own
  // Whether the draws are also weighted for the posterior given the first half of each group's
  // rows, which the proposal then covers too. A draw's parts are its log-likelihood of those rows,
  // and the log of its prior density over the proposal's. One that the later rows rule out is kept.
  bool halves = false;
};

struct ImportanceTask {
  SAVED(1, int64_t, round) = 0;
  SAVED(2, int64_t, first) = 0;
  SAVED(3, int64_t, count) = 0;
  SAVED(4, Mixture, proposal);  // empty for the prior
  SAVED(5, int64_t, particles) = 0;
  SAVED(6, std::vector<ParameterParticle>, population);  // those that may matter
  SAVED(7, Effort, effort);
};

struct ImportanceState {
  SAVED(1, int64_t, round) = 0;
  SAVED(2, bool, adapting) = false;
  SAVED(3, double, efficiency) = 0;  // the last adapting round's ESS over its draws
  SAVED(4, Mixture, modes);
  SAVED(5, Mixture, proposal);
  SAVED(6, int64_t, particles) = 0;
  SAVED(7, int64_t, drawn) = 0;
  SAVED(8, std::vector<ParameterParticle>, population);
  SAVED(9, Effort, effort);           // of those draws
  SAVED(10, double, target_ess) = 0;  // the rule's, or the default of the release that began it
};

// The draws in a round while the proposal adapts, unless the options say.
int64_t DefaultRoundSize(const Posterior& posterior);

// Begins at these modes, or with none at the prior.
ImportanceState BeginImportanceSampling(Mixture modes, int64_t particles);

// Begins near some draws from the posterior: all of Model::parameters for each.
ImportanceState BeginImportanceSampling(const Posterior& posterior, std::span<const double> draws);

// Uses the problem's seed, particles and stopping rule, whose iterations are draws.
absl::StatusOr<PopulationRound<ImportanceTask>> PlanImportanceSampling(
    const FitProblem& problem, const ImportanceOptions& options, ImportanceState& state,
    std::vector<ImportanceTask> ended, Executor& executor);

void RunImportanceSampling(const FitProblem& problem, const ImportanceOptions& options,
                           ImportanceTask& task, Executor& executor);

// The log density of the later halves given the earlier, with the parameters integrated out.
struct PredictiveScore {
  double score = 0;
  double error = 0;
  double pareto_k = 0;
};

// Of a finished state, under ImportanceOptions::halves.
PredictiveScore ScoreLaterHalves(const ImportanceState& state);

}  // namespace motes

#endif  // CORE_INFER_SMC_IMPORTANCE_SAMPLING_H_
