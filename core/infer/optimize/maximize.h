// Maximum likelihood, as rounds of independent tasks: several optimiser runs, from the modes that a
// fit's searches have found; a finite-difference Hessian at the best; the score and information
// from smoothed paths, if the optimiser has them; and profile likelihoods.
#ifndef CORE_INFER_OPTIMIZE_MAXIMIZE_H_
#define CORE_INFER_OPTIMIZE_MAXIMIZE_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/optimize/state.h"

namespace motes {

// `searched` is a fit whose searches have ended.
absl::StatusOr<MaximizeRound> PlanMaximize(const MaximizeProblem& problem, const FitState& searched,
                                           MaximizeState& state, std::vector<MaximizeTask> ended,
                                           Executor& executor);

// Returns the places that a start has passed through.
DrawBatch RunMaximizeTask(const MaximizeProblem& problem, const MaximizeState& state,
                          MaximizeTask& task, Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_MAXIMIZE_H_
