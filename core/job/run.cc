#include "core/job/run.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/job/load.h"
#include "core/job/origin.h"
#include "core/job/registry.h"
#include "core/job/result.h"
#include "core/job/stable_bytes.h"
#include "core/job/text.h"
#include "core/status_macros.h"
#include "proto/origins.h"
#include "proto/pages.h"

namespace motes {
namespace {

using Events = std::vector<v1::Event>;
using OnEvent = absl::FunctionRef<void(const v1::Event&)>;

class MemoryLog final : public EventLog {
 public:
  explicit MemoryLog(OnEvent on_event) : on_event_(on_event) {}

  void Add(Events events) {
    for (v1::Event& event : events) {
      event.set_number(std::ssize(events_) + 1);
      if (event.has_warning()) event.set_warning(Sendable(event.warning()));
      on_event_(events_.emplace_back(std::move(event)));
    }
  }

  absl::Status Scan(v1::Event::KindCase kind, OnEvent visit) const override {
    for (const v1::Event& event : events_) {
      if (event.kind_case() == kind) visit(event);
    }
    return absl::OkStatus();
  }

 private:
  OnEvent on_event_;
  Events events_;
};

// A task that is alone in its round has the executor's threads, and logs what it publishes at once.
// Any other holds its events until the tasks before it have logged theirs.
class MemoryWorker final : public Worker {
 public:
  MemoryWorker(Executor& executor, MemoryLog* log_if_alone)
      : executor_(executor), log_(log_if_alone) {}

  bool Cancelled() const override { return executor_.Cancelled(); }
  int threads() const override { return log_ == nullptr ? 1 : executor_.threads(); }
  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    if (log_ == nullptr) return Executor::ParallelFor(pieces, body);
    executor_.ParallelFor(pieces, body);
  }

  absl::Status Publish(Events events) override {
    if (log_ == nullptr) {
      std::ranges::move(events, std::back_inserter(held));
    } else {
      log_->Add(std::move(events));
    }
    return absl::OkStatus();
  }

  Events held;

 private:
  Executor& executor_;
  MemoryLog* log_;
};

// Returns the states that the round's tasks end in.
absl::StatusOr<std::vector<std::string>> RunTasks(const Job& job, const Round& round,
                                                  Executor& executor, MemoryLog& log) {
  const int count = static_cast<int>(round.tasks.size());
  std::vector<MemoryWorker> workers(count, {executor, count == 1 ? &log : nullptr});
  std::vector<absl::StatusOr<TaskOutcome>> outcomes(count);
  const auto run = [&](int task, int /*thread*/) {
    outcomes[task] = job.RunTask(round.state, round.tasks[task], workers[task]);
  };
  if (count == 1) {
    run(0, 0);
  } else {
    executor.ParallelFor(count, run);
  }
  if (executor.Cancelled()) return absl::CancelledError("cancelled");
  std::vector<std::string> states;
  for (int task = 0; task < count; ++task) {
    RETURN_IF_ERROR(outcomes[task].status());
    log.Add(std::move(workers[task].held));
    log.Add(std::move(outcomes[task]->events));
    states.push_back(std::move(outcomes[task]->state));
  }
  return states;
}

// Returns the round that has the result, which is then complete.
absl::StatusOr<Round> RunRounds(const Job& job, const v1::JobSpec& spec, Executor& executor,
                                MemoryLog& log) {
  Round round;
  std::vector<std::string> ended;
  while (true) {
    ASSIGN_OR_RETURN(round, job.PlanRound(round.state, ended, log, executor));
    if (executor.Cancelled()) return absl::CancelledError("cancelled");
    if (round.result) {
      RETURN_IF_ERROR(CompleteResult(log, round.events, spec, *round.result));
      round.result->MergeFrom(job.legend());
      round.progress.set_fraction(1);
    }
    *round.events.emplace_back().mutable_progress() = round.progress;
    log.Add(std::move(round.events));
    if (round.result) return round;
    ASSIGN_OR_RETURN(ended, RunTasks(job, round, executor, log));
  }
}

absl::StatusOr<std::string> OriginOf(const v1::JobSpec& spec, const RunContext& context) {
  const auto count = std::ssize(context.origins);
  if (!spec.has_compare()) {
    RETURN_IF_ERROR(CheckRange(spec.has_forecast() ? "the number of jobs to forecast from"
                                                   : "the number of jobs to go on from",
                               count, 1, 1));
    const FinishedJob& job = *context.origins[0];
    const v1::JobSpec& resolved = job.result.provenance().spec();
    const auto read_part = [&](int64_t number) { return job.parts.at(number); };
    const auto load = [&]() -> absl::StatusOr<Problem> {
      ASSIGN_OR_RETURN(Problem problem,
                       CompileProblem(resolved, context.limits, context.memory_limit));
      RETURN_IF_ERROR(SetSeries(problem, *job.series));
      return problem;
    };
    const auto ignore = [](const v1::Event& /*event*/) {};
    MemoryLog log(ignore);
    log.Add(job.draws);
    return MakeOrigin(spec, {resolved, job.state, read_part, log, load});
  }
  if (count == 0) return absl::InvalidArgumentError("a comparison needs the fits to compare");
  saved::ComparedFits compared;
  for (int i = 0; i < count; ++i) {
    const FinishedJob& fit = *context.origins[i];
    const std::string name = absl::StrCat(i + 1);
    if (!fit.spec.has_fit())
      return absl::FailedPreconditionError("only fits can be compared, which job " + name +
                                           " is not");
    ASSIGN_OR_RETURN(Problem problem,
                     CompileProblem(fit.spec, context.limits, context.memory_limit));
    RETURN_IF_ERROR(SetSeries(problem, *fit.series));
    RETURN_IF_ERROR(AddComparedFit(name, problem, fit.state, compared));
  }
  return StableBytes(compared);
}

// Leaves the spec with the model's text, and without the data.
absl::StatusOr<Problem> Load(v1::JobSpec& spec, std::string content, const RunContext& context) {
  if (!content.empty()) spec.mutable_data();
  std::string origin;
  if (spec.has_compare() || !EarlierJobs(spec).empty()) {
    ASSIGN_OR_RETURN(origin, OriginOf(spec, context));
    RETURN_IF_ERROR(InheritFromOrigin(origin, spec));
  }
  ASSIGN_OR_RETURN(const std::string text, ModelText(spec.model(), context.limits));
  spec.mutable_model()->set_text(text);
  spec.set_seed(spec.seed());
  if (spec.has_data()) {
    if (content.empty()) {
      ASSIGN_OR_RETURN(content, InlineContent(spec.data()));
    }
    spec.mutable_data()->clear_source();
  }
  JobInputs inputs = {.data = std::move(content), .origin = std::move(origin)};
  for (auto& [name, file] : *spec.mutable_files()) {
    ASSIGN_OR_RETURN(inputs.files[name], InlineContent(file));
    file.clear_source();
  }
  return LoadProblem(spec, inputs, context.limits, context.memory_limit);
}

absl::StatusOr<FinishedJob> RunProblem(Problem problem, Executor& executor, OnEvent on_event) {
  FinishedJob finished = {.series = problem.series};
  ASSIGN_OR_RETURN(const std::unique_ptr<Job> job, MakeJob(problem));
  MemoryLog log(on_event);
  Events warnings;
  for (const std::string& warning : problem.warnings) warnings.emplace_back().set_warning(warning);
  log.Add(std::move(warnings));
  ASSIGN_OR_RETURN(Round last, RunRounds(*job, problem.spec, executor, log));
  finished.result = *std::move(last.result);
  finished.state = std::move(last.state);
  finished.parts = std::move(last.parts);
  RETURN_IF_ERROR(log.Scan(v1::Event::kRows, [&](const v1::Event& event) {
    MergePage(event.rows().columns(), finished.result);
  }));
  RETURN_IF_ERROR(log.Scan(v1::Event::kDraws,
                           [&](const v1::Event& event) { finished.draws.push_back(event); }));
  return finished;
}

}  // namespace

absl::StatusOr<FinishedJob> Run(v1::JobSpec spec, const std::string& data, Executor& executor,
                                OnEvent on_event, const RunContext& context) {
  ASSIGN_OR_RETURN(Problem problem, Load(spec, data, context));
  ASSIGN_OR_RETURN(FinishedJob finished, RunProblem(std::move(problem), executor, on_event));
  finished.spec = std::move(spec);
  return finished;
}

absl::StatusOr<v1::Result> RunWithin(Problem problem, Executor& executor) {
  ASSIGN_OR_RETURN(FinishedJob finished,
                   RunProblem(std::move(problem), executor, [](const v1::Event& /*event*/) {}));
  return std::move(finished.result);
}

}  // namespace motes
