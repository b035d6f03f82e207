// A fit is a list of stages: those that its sampler names, then the checks, then the states. A
// maximisation is a search, its optimiser and then its states. A stage plans rounds until it has no
// more tasks, and the next stage then starts within the same round.
//
// No two stages of a list have the same kind of task, so a round's tasks say which stage goes on.
#ifndef CORE_JOB_STAGES_STAGE_H_
#define CORE_JOB_STAGES_STAGE_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"
#include "core/job/registry.h"
#include "core/job/saved/path_state.pb.h"
#include "core/job/saved/saving.h"

namespace motes {

// What a sampler hands to the later stages, beside its result. It is not saved between rounds.
struct StageOutput {
  std::vector<Replay> replays;  // equally weighted draws from the posterior
  int64_t filter_runs = 0;      // about how many filters the sampler has run
  Effort effort;                // their work and failures, leaving out the searches and any tuning
  // The form of the model whose sites `effort` counts. Null means that of the likelihood's filter.
  const Model* followed = nullptr;
  // The order of the rows, if the sampler's events have labelled them already.
  std::vector<int64_t> row_order;
};

// What the stages read and write while one round is planned.
struct StageContext {
  // Restores the tasks that have ended, and removes them. `part` is the accessor of their kind.
  template <typename Task, typename Message>
  std::vector<Task> TakeTasks(Message* (saved::FitJobTask::*part)()) {
    std::vector<Task> taken;
    taken.reserve(tasks.size());
    for (saved::FitJobTask& task : tasks) taken.push_back(RestoreAs<Task>(*(task.*part)()));
    tasks.clear();
    return taken;
  }

  template <typename Task, typename Message>
  void AddTasks(const std::vector<Task>& next, Message* (saved::FitJobTask::*part)()) {
    for (const Task& task : next) SaveTo(task, *(tasks.emplace_back().*part)());
  }

  saved::FitJob job;
  // FitStage::Plan replaces the tasks that have ended, of which a new stage has none, by the next.
  std::vector<saved::FitJobTask> tasks;
  const EventLog& log;
  Executor& executor;
  Round round;
  StageOutput output;
};

// A stage is immutable, and bound by the same rules as a Job.
class FitStage {
 public:
  using Events = absl::StatusOr<std::vector<v1::Event>>;

  explicit FitStage(saved::FitJobTask::KindCase task_kind) : task_kind_(task_kind) {}
  virtual ~FitStage() = default;

  saved::FitJobTask::KindCase task_kind() const { return task_kind_; }
  // Returns the memory of a task, apart from that of the likelihood's filters.
  virtual double task_bytes() const { return 0; }

  virtual absl::Status Plan(StageContext& context) const = 0;
  virtual Events Run(const saved::FitJob& /*job*/, saved::FitJobTask& /*task*/,
                     Executor& /*executor*/) const {
    return absl::InternalError("this stage has no tasks");
  }

  // The stage that leads, or else the first, alone gets these three calls of Job.
  virtual bool leads() const { return false; }
  // Says whether Plan can heed FitJob::finishing.
  virtual absl::Status Finish(const saved::FitJob& /*job*/) const {
    return absl::FailedPreconditionError(
        "this method has no result until it ends; wait for it, or cancel it");
  }
  virtual absl::Status Extend(saved::FitJob& /*job*/, const v1::Extension& /*extension*/) const {
    return absl::FailedPreconditionError(
        "only a fit by chains can be extended; run this one again, with more effort");
  }
  virtual absl::StatusOr<Rewinding> Rewind(saved::FitJob& /*job*/, const JobHistory& /*history*/,
                                           Executor& /*executor*/) const {
    return absl::FailedPreconditionError("such a fit has no earlier result");
  }

 private:
  saved::FitJobTask::KindCase task_kind_;
};

using Stages = std::vector<std::shared_ptr<const FitStage>>;

// Makes the job that goes through the stages, which may refer to `fit`.
MadeJob MakeStagedJob(const Problem& problem, std::unique_ptr<const FitProblem> fit, Stages stages);

}  // namespace motes

#endif  // CORE_JOB_STAGES_STAGE_H_
