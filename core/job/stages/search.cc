#include "core/infer/fit/fit.h"
#include "core/infer/fit/searching.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/rows.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {

double SearchShare(const FitProblem& problem) { return problem.options.search ? 0.2 : 0; }

absl::Status SearchStage::Plan(StageContext& context) const {
  FitState state = RestoreAs<FitState>(context.job.fit());
  if (state.phase == FitState::kFinished || context.job.finishing()) return absl::OkStatus();
  auto tasks = context.TakeTasks<FitTask>(&saved::FitJobTask::mutable_chain);
  RETURN_IF_ERROR(PlanSearches(problem_, state, tasks));
  if (tasks.empty()) state.phase = FitState::kFinished;
  SaveTo(state, *context.job.mutable_fit());
  context.AddTasks(tasks, &saved::FitJobTask::mutable_chain);
  context.round.progress = ProgressOf("search", SearchShare(problem_) * state.searching.progress);
  AddEstimate(problem_.posterior, state.estimate, state.estimate_log_likelihood,
              context.round.progress);
  return absl::OkStatus();
}

FitStage::Events SearchStage::Run(const saved::FitJob& job, saved::FitJobTask& task,
                                  Executor& executor) const {
  auto chain = RestoreAs<FitTask>(task.chain());
  ASSIGN_OR_RETURN(const DrawBatch draws,
                   RunFitTask(problem_, RestoreAs<FitState>(job.fit()), chain, executor));
  SaveTo(chain, *task.mutable_chain());
  return DrawEvents(problem_.posterior, draws);
}

}  // namespace motes
