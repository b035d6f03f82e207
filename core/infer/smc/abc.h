// Sequential approximate Bayesian computation (Del Moral, Doucet and Jasra 2012). Each particle is
// a value of the parameters, with the summaries of one data set simulated from it. A stage keeps
// the nearer half to the observed summaries, resamples them, and moves each by Metropolis-Hastings
// within that tolerance. It ends once moves are seldom accepted.
//
// Distances are in units of each summary's spread in the stage before, and a particle must stay
// within all the earlier tolerances too (Prangle 2017).
#ifndef CORE_INFER_SMC_ABC_H_
#define CORE_INFER_SMC_ABC_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/smc/sample.h"
#include "core/infer/summaries/simulator.h"

namespace motes {

struct AbcTolerance {
  SAVED(1, Point, scales);
  SAVED(2, double, distance) = 0;
};

// Moves some particles, whose parts are their summaries. Before the first stage, it draws them from
// the prior.
struct AbcTask {
  SAVED(1, int64_t, index) = 0;
  SAVED(2, std::vector<ParameterParticle>, population);
  SAVED(3, int64_t, steps) = 0;  // that it has taken
  SAVED(4, double, accepted) = 0;
  SAVED(5, std::vector<double>, simulated);  // the summaries of its first step, accepted or not
  SAVED(6, Effort, effort);
};

struct AbcState {
  SAVED(1, std::vector<AbcTolerance>, tolerances);
  SAVED(2, Mixture, proposal);
  SAVED(3, int64_t, steps) = 0;  // of each particle in this stage
  SAVED(4, double, acceptance_rate) = 1;
  SAVED(5, double, simulations) = 0;
  SAVED(6, std::vector<ParameterParticle>, population);  // at the end of the last whole stage
  SAVED(7, double, tolerance) = 0;                       // of that
  SAVED(8, Effort, effort);
};

absl::StatusOr<PopulationRound<AbcTask>> PlanAbc(const FitProblem& problem, const SummaryPlan& plan,
                                                 int64_t population, AbcState& state,
                                                 std::vector<AbcTask> ended);

void RunAbc(const FitProblem& problem, const SummaryPlan& plan, const AbcState& state,
            AbcTask& task, Executor& executor);

// From the last whole stage, of which there must be one.
PosteriorSample ConcludeAbc(const FitProblem& problem, const AbcState& state);

}  // namespace motes

#endif  // CORE_INFER_SMC_ABC_H_
