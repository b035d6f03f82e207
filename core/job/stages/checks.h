// The checks of a fit or a maximisation that no method's own diagnostics can make.
#ifndef CORE_JOB_STAGES_CHECKS_H_
#define CORE_JOB_STAGES_CHECKS_H_

#include <cstdint>
#include <memory>
#include <span>

#include "core/job/stages/stage.h"

namespace motes {

// The stage warns that the step of `dynamics` is too long, that the posterior is improper or too
// narrow for doubles, or that filters failed. The problem must outlive it.
std::shared_ptr<const FitStage> MakeCheckStage(const FitProblem& problem);

// Checks the step of `dynamics` at a few of the draws, for a method that ran `filter_runs` filters.
void CheckStepAt(const FitProblem& problem, std::span<const Replay> draws, int64_t filter_runs,
                 v1::Result& result, Executor& executor);

// Where an improper posterior reaches the limits of doubles, a method may find no possible value
// and blame the data. Returns the true cause in that case, and otherwise `error`.
absl::Status ExplainFailure(const FitProblem& problem, const absl::Status& error,
                            const StageContext& context);

}  // namespace motes

#endif  // CORE_JOB_STAGES_CHECKS_H_
