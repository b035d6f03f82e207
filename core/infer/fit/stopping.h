// The last phase of a fit, which checks R-hat and the effective sample size and decides when to
// stop. The checks grow further apart, so that together they cost a few times the last one.
#ifndef CORE_INFER_FIT_STOPPING_H_
#define CORE_INFER_FIT_STOPPING_H_

#include "absl/status/status.h"
#include "core/infer/fit/state.h"

namespace motes {

void BeginSampling(const FitProblem& problem, FitState& state);

// Counts the rule's iterations from those that are done.
void SetGoal(const FitProblem& problem, const StoppingRule& rule, FitState& state);

// Gives the round its convergence; then either its findings, or the state its next check.
absl::Status CheckChains(const FitProblem& problem, FitState& state, DrawLog log, FitRound& round);

}  // namespace motes

#endif  // CORE_INFER_FIT_STOPPING_H_
