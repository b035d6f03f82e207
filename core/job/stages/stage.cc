#include "core/job/stages/stage.h"

#include <algorithm>
#include <utility>

#include "core/job/fit/fit_problem.h"
#include "core/job/stages/stages.h"

namespace motes {
namespace {

class StagedJob final : public Job {
 public:
  StagedJob(std::unique_ptr<const FitProblem> problem, Stages stages, int64_t task_bytes)
      : problem_(std::move(problem)), stages_(std::move(stages)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    StageContext context = {.log = log, .executor = executor};
    ASSIGN_OR_RETURN(context.job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(context.tasks, ParseStates<saved::FitJobTask>(ended));
    size_t stage = 0;
    if (!context.tasks.empty()) {
      ASSIGN_OR_RETURN(stage, StageOf(context.tasks[0]));
    }
    do {
      const absl::Status planned = stages_[stage]->Plan(context);
      if (!planned.ok()) return ExplainFailure(*problem_, planned, context);
      // A cancelled filter looks like a likelihood of zero, so nothing may be kept.
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
    } while (context.tasks.empty() && ++stage < stages_.size());
    context.round.state = context.job.SerializeAsString();
    for (const saved::FitJobTask& task : context.tasks)
      context.round.tasks.push_back(task.SerializeAsString());
    return std::move(context.round);
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(auto task, ParseState<saved::FitJobTask>(start));
    ASSIGN_OR_RETURN(const size_t stage, StageOf(task));
    ASSIGN_OR_RETURN(std::vector<v1::Event> events, stages_[stage]->Run(job, task, worker));
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  absl::StatusOr<std::string> Extend(const std::string& state,
                                     const v1::Extension& extension) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
    if (job.imported())
      return absl::FailedPreconditionError(
          "an imported job has its draws and last states, but not its chains or climbs; go on from "
          "it with fit --warm, or with --start");
    job.clear_ends();
    job.clear_draws();
    job.clear_finishing();
    RETURN_IF_ERROR(Leader().Extend(job, extension));
    return job.SerializeAsString();
  }

  absl::StatusOr<std::string> Finish(const std::string& state,
                                     const v1::Progress& /*progress*/) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
    RETURN_IF_ERROR(Leader().Finish(job));
    job.clear_result();
    job.clear_chains_result();
    job.clear_draws();
    job.set_finishing(true);
    return job.SerializeAsString();
  }

  absl::StatusOr<Rewinding> Rewind(std::string& state, const JobHistory& history,
                                   Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(const Rewinding rewinding, Leader().Rewind(job, history, executor));
    state = job.SerializeAsString();
    return rewinding;
  }

 private:
  const FitStage& Leader() const {
    const auto leader = std::ranges::find_if(stages_, &FitStage::leads);
    return leader == stages_.end() ? *stages_[0] : **leader;
  }

  absl::StatusOr<size_t> StageOf(const saved::FitJobTask& task) const {
    for (size_t stage = 0; stage < stages_.size(); ++stage) {
      if (task.kind_case() != saved::FitJobTask::KIND_NOT_SET &&
          stages_[stage]->task_kind() == task.kind_case())
        return stage;
    }
    return absl::DataLossError("a saved task belongs to no stage of its fit");
  }

  const std::unique_ptr<const FitProblem> problem_;
  const Stages stages_;
  const int64_t task_bytes_;
};

}  // namespace

MadeJob MakeStagedJob(const Problem& problem, std::unique_ptr<const FitProblem> fit,
                      Stages stages) {
  double own_bytes = 0;
  for (const auto& stage : stages) own_bytes = std::max(own_bytes, stage->task_bytes());
  ASSIGN_OR_RETURN(const int64_t bytes, TaskBytes(problem, *fit, own_bytes));
  return std::make_unique<StagedJob>(std::move(fit), std::move(stages), bytes);
}

}  // namespace motes
