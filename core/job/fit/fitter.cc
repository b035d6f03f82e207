#include "core/job/fit/fitter.h"

#include "core/infer/fit/fit.h"
#include "core/infer/fit/searching.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/rows.h"
#include "core/status_macros.h"

namespace motes {

absl::StatusOr<std::optional<FitStep>> Fitter::Search(saved::FitJob& job, FitTasks& ended) const {
  if (job.fit().phase() == FitState::kFinished) return std::nullopt;
  FitState state = Restore(job.fit());
  std::vector<FitTask> tasks;
  for (const saved::FitJobTask& task : std::exchange(ended, {}))
    tasks.push_back(Restore(task.chain()));
  RETURN_IF_ERROR(PlanSearches(problem_, state, tasks));
  if (tasks.empty()) state.phase = FitState::kFinished;
  *job.mutable_fit() = Save(state);
  if (tasks.empty()) return std::nullopt;
  FitStep step = {.progress = ProgressOf("search", 0)};
  for (const FitTask& task : tasks) *step.tasks.emplace_back().mutable_chain() = Save(task);
  return step;
}

absl::StatusOr<std::vector<v1::Event>> Fitter::RunChainTask(const saved::FitJob& job,
                                                            saved::FitJobTask& task,
                                                            Executor& executor) const {
  FitTask chain = Restore(task.chain());
  ASSIGN_OR_RETURN(const DrawBlock draws,
                   RunFitTask(problem_, Restore(job.fit()), chain, executor));
  *task.mutable_chain() = Save(chain);
  return DrawEvents(problem_.posterior, draws);
}

}  // namespace motes
