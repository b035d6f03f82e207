// The runs of a maximisation, from its starts and at the points of its profiles.
#ifndef CORE_INFER_OPTIMIZE_RUNS_H_
#define CORE_INFER_OPTIMIZE_RUNS_H_

#include <cstdint>

#include "core/infer/optimize/maximize.h"

namespace motes {

enum class MaximizeStream : uint64_t {
  kStarts = 500,
  kTrials,
  kRuns,
  kEstimates,
  kHessians,
  kScore
};
RandomKey KeyOf(const MaximizeProblem& problem, MaximizeStream stream);

inline bool IsExact(const MaximizeProblem& problem) {
  return problem.fit.posterior.marginal->exact();
}
// Of the likelihood at one point.
int Replicates(const MaximizeProblem& problem);

// Takes the run through a task's work, and returns the places that it has passed through.
DrawBatch AdvanceRun(const MaximizeProblem& problem, const MaximizeState& state, OptimizerRun& run,
                     Effort& effort, Executor& executor);

// Sets the run's log-likelihood and its error.
void EstimateAtEnd(const MaximizeProblem& problem, const MaximizeState& state, OptimizerRun& run,
                   Effort& effort, Executor& executor);

double ProgressOf(const OptimizerRun& run);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_RUNS_H_
