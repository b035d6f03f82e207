// A self-tuning fit, as rounds of short, independent tasks. It searches for the posterior, warms up
// chains there while it learns proposals and a particle count from all of them, then freezes those
// choices and draws until the stopping rule is met.
//
// A driver alternates PlanFit with RunFitTask on each of the round's tasks, until a round has
// a result. Both depend on their arguments alone.
#ifndef CORE_INFER_FIT_FIT_H_
#define CORE_INFER_FIT_FIT_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/executor.h"
#include "core/infer/fit/state.h"

namespace motes {

// `ended` are the tasks of the round before, in order. The problem's options must be valid. If the
// data is impossible wherever the fit looks, that is a FailedPrecondition which says why.
absl::StatusOr<FitRound> PlanFit(const FitProblem& asked, FitState& state,
                                 std::vector<FitTask> ended, DrawLog log);

// Returns the task's draws, of which there may be none.
absl::StatusOr<DrawBatch> RunFitTask(const FitProblem& asked, const FitState& state, FitTask& task,
                                     Executor& executor);

// Makes a finished fit go on, with no more tuning. `more` counts further iterations. If it is
// empty, a fit that fell short of its target gets a new budget, and any other doubles in length.
absl::Status ExtendFit(const FitProblem& problem, const StoppingRule& more, FitState& state);

// The most particles that any of the fit's filters will have.
int64_t MostParticles(const FitProblem& problem);

// An estimate of the share of the work that is done.
double FitProgress(const FitProblem& problem, const FitState& state);

}  // namespace motes

#endif  // CORE_INFER_FIT_FIT_H_
