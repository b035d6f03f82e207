#include "core/job/stages/stages.h"

namespace motes {

absl::Status ImportanceStage::Plan(StageContext& context) const {
  auto ended = context.TakeTasks<ImportanceTask>(&saved::FitJobTask::mutable_importance);
  ImportanceState state =
      ended.empty() ? Begin(context) : RestoreAs<ImportanceState>(context.job.importance());
  Planned planned =
      PlanImportanceSampling(problem_, options_, state, std::move(ended), context.executor);
  context.job.clear_importance();
  if (planned.ok() && !planned->result) {
    SaveTo(state, *context.job.mutable_importance());
    context.AddTasks(planned->tasks, &saved::FitJobTask::mutable_importance);
  }
  return Report(state, std::move(planned), context);
}

FitStage::Events ImportanceStage::Run(const saved::FitJob& /*job*/, saved::FitJobTask& task,
                                      Executor& executor) const {
  auto draws = RestoreAs<ImportanceTask>(task.importance());
  RunImportanceSampling(problem_, options_, draws, executor);
  SaveTo(draws, *task.mutable_importance());
  return std::vector<v1::Event>();
}

}  // namespace motes
