// One sampler or optimiser of the parameters, as a job runs it. The job draws the states
// afterwards.

#ifndef CORE_JOB_FIT_FITTER_H_
#define CORE_JOB_FIT_FITTER_H_

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"
#include "core/job/job.h"
#include "core/job/saved/fit_saving.h"
#include "core/job/saved/path_state.pb.h"

namespace motes {

using FitTasks = std::vector<saved::FitJobTask>;

// What planning decides, besides the job's new state.
struct FitStep {
  FitTasks tasks;
  std::vector<v1::Event> events;
  v1::Progress progress;

  // At the end, when there are no tasks.
  std::optional<v1::Result> result;
  std::vector<Replay> replays;
  std::optional<Replay> estimate;  // of a maximisation, which has no draws
  int64_t filter_runs = 0;         // about how many the sampler has made
  Effort effort;                   // what they met, leaving out the searches and any tuning
  // If its events have labelled the rows: in what order.
  std::vector<int64_t> row_order;
};

// Immutable. The calls are those of Job.
class Fitter {
 public:
  explicit Fitter(FitProblem problem) : problem_(std::move(problem)) {}
  virtual ~Fitter() = default;

  const FitProblem& problem() const { return problem_; }

  // The memory of a task, beside that of the likelihood's filters.
  virtual double own_bytes() const { return 0; }

  // The form of the model whose sites FitStep::effort counts.
  virtual const Model& followed() const {
    return problem_.posterior.estimator().method().followed().model();
  }

  virtual absl::StatusOr<FitStep> Plan(saved::FitJob& job, FitTasks ended, const EventLog& log,
                                       Executor& executor) const = 0;
  virtual absl::StatusOr<std::vector<v1::Event>> Run(const saved::FitJob& job,
                                                     saved::FitJobTask& task,
                                                     Executor& executor) const = 0;
  virtual absl::Status Reopen(saved::FitJob& /*job*/, const v1::Extension& /*extension*/) const {
    return absl::FailedPreconditionError(
        "only a fit by pmmh or pgibbs can be extended; run this one again, with more effort");
  }
  virtual absl::StatusOr<Rewinding> GoBack(saved::FitJob& /*job*/, const JobHistory& /*history*/,
                                           Executor& /*executor*/) const {
    return absl::FailedPreconditionError("such a fit has no earlier result");
  }

 protected:
  // For the methods that begin with a fit's searches: their next round. Absent once they have
  // ended, when `ended` is left empty and the job's `fit` has what they found.
  absl::StatusOr<std::optional<FitStep>> Search(saved::FitJob& job, FitTasks& ended) const;
  // Runs a task that has a `chain`.
  absl::StatusOr<std::vector<v1::Event>> RunChainTask(const saved::FitJob& job,
                                                      saved::FitJobTask& task,
                                                      Executor& executor) const;

  const FitProblem problem_;
};

// `part` is the accessor of the tasks' own kind.
template <typename Task, typename Message>
std::vector<Task> RestoreTasks(FitTasks& saved, Message* (saved::FitJobTask::*part)()) {
  std::vector<Task> tasks;
  tasks.reserve(saved.size());
  for (saved::FitJobTask& task : saved) tasks.push_back(RestoreAs<Task>(*(task.*part)()));
  return tasks;
}

template <typename Task, typename Message>
FitTasks SaveTasks(const std::vector<Task>& tasks, Message* (saved::FitJobTask::*part)()) {
  FitTasks saved(tasks.size());
  for (size_t i = 0; i < tasks.size(); ++i) SaveTo(tasks[i], *(saved[i].*part)());
  return saved;
}

// FitSettings and Extension name these fields alike.
template <typename Settings>
StoppingRule RuleOf(const Settings& settings) {
  StoppingRule rule;
  if (settings.has_iterations()) rule.iterations = settings.iterations();
  if (settings.has_target_ess()) rule.target_ess = settings.target_ess();
  if (settings.has_max_iterations()) rule.max_iterations = settings.max_iterations();
  return rule;
}

}  // namespace motes

#endif  // CORE_JOB_FIT_FITTER_H_
