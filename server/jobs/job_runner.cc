#include "server/jobs/job_runner.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <iterator>
#include <numeric>
#include <thread>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/jobs/log.h"
#include "server/jobs/text.h"
#include "server/jobs/version.h"

namespace motes::server {
namespace {

using Clock = std::chrono::steady_clock;

// A response must have room for its job beside the largest event.
constexpr size_t kMaxEventBytes = kMaxMessageBytes - (size_t{32} << 10);
constexpr size_t kResultPageBytes = kMaxMessageBytes / 2;
constexpr std::chrono::milliseconds kRetryPause(250);

double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

class StoredLog final : public EventLog {
 public:
  StoredLog(Store& store, const std::string& id) : store_(store), id_(id) {}

  absl::Status Scan(v1::Event::KindCase kind,
                    absl::FunctionRef<void(const v1::Event&)> visit) const override {
    for (EventQuery query{.kinds = KindBit(kind)};;) {
      const Clock::time_point start = Clock::now();
      ASSIGN_OR_RETURN(const EventBatch batch, store_.ReadEvents(id_, query));
      seconds_reading_ += SecondsSince(start);
      for (const v1::Event& event : batch.events) visit(event);
      if (batch.through == batch.job.last_event()) return absl::OkStatus();
      query.after = batch.through;
    }
  }

  double seconds_reading() const { return seconds_reading_; }

 private:
  Store& store_;
  const std::string& id_;
  mutable std::atomic<double> seconds_reading_ = 0;
};

absl::Status MakeSendable(std::vector<v1::Event>& events) {
  for (v1::Event& event : events) {
    if (event.has_warning()) event.set_warning(Sendable(event.warning()));
    if (event.ByteSizeLong() > kMaxEventBytes) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "an event of ", event.ByteSizeLong(), " bytes is too large for a message of 1 MiB"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

class JobRunner::TaskWorker final : public Worker {
 public:
  TaskWorker(const JobRunner& runner, Executor& executor) : runner_(runner), executor_(executor) {}

  bool Cancelled() const override { return executor_.Cancelled(); }
  int threads() const override { return executor_.threads(); }
  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    executor_.ParallelFor(pieces, body);
  }

  absl::Status Publish(std::vector<v1::Event> events) override {
    if (runner_.checkpoint_->tasks > 1) {
      std::ranges::move(events, std::back_inserter(held));
      return absl::OkStatus();
    }
    const Clock::time_point start = Clock::now();
    RETURN_IF_ERROR(MakeSendable(events));
    RETURN_IF_ERROR(runner_.Commit(executor_, [&] {
      return runner_.store_.Publish(runner_.id_, runner_.checkpoint_->round, published_, events);
    }));
    published_ += std::ssize(events);
    seconds_storing += SecondsSince(start);
    return absl::OkStatus();
  }

  std::vector<v1::Event> held;
  double seconds_storing = 0;

 private:
  const JobRunner& runner_;
  Executor& executor_;
  int64_t published_ = 0;
};

absl::Status CheckStateVersion(const Method& method, const Checkpoint& checkpoint) {
  if (checkpoint.round == 0 || checkpoint.state_version == method.state_version()) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      "the job was saved by a release whose method differs from this one's; submit it again");
}

absl::StatusOr<std::vector<int>> JobRunner::NextTasks(Executor& executor) {
  if (!checkpoint_.has_value()) {
    RETURN_IF_ERROR(Open(executor));
    if (!checkpoint_->open_tasks.empty()) return checkpoint_->open_tasks;
  }
  ASSIGN_OR_RETURN(RoundRecord next, Plan(executor));
  RETURN_IF_ERROR(
      Commit(executor, [&] { return store_.CommitRound(id_, checkpoint_->round, next); }));
  ++checkpoint_->round;
  checkpoint_->state = std::move(next.state);
  checkpoint_->tasks = next.tasks.size();
  succeeded_ = !next.result_pages.empty();
  if (succeeded_) LogInfo("job " + id_ + " succeeded");
  std::vector<int> tasks(next.tasks.size());
  std::iota(tasks.begin(), tasks.end(), 0);
  return tasks;
}

absl::Status JobRunner::RunTask(int index, Executor& executor) const {
  ASSIGN_OR_RETURN(const std::string task, store_.ReadTask(id_, index));
  const Clock::time_point start = Clock::now();
  TaskWorker worker(*this, executor);
  ASSIGN_OR_RETURN(TaskOutcome outcome, job_.method->RunTask(checkpoint_->state, task, worker));
  std::ranges::move(outcome.events, std::back_inserter(worker.held));
  TaskRecord record{.index = index,
                    .state = std::move(outcome.state),
                    .events = std::move(worker.held),
                    .compute_seconds = SecondsSince(start) - worker.seconds_storing};
  LogDebug(absl::StrCat("job ", id_, " round ", checkpoint_->round, " task ", index, ": ",
                        record.compute_seconds, " s, state of ", record.state.size(), " bytes"));
  RETURN_IF_ERROR(MakeSendable(record.events));
  return Commit(executor, [&] { return store_.CommitTask(id_, checkpoint_->round, record); });
}

void JobRunner::Fail(const absl::Status& error, const Executor& executor) const {
  const std::string message = Sendable(std::string(error.message()));
  v1::Job job;
  const absl::Status status = Commit(executor, [&]() -> absl::Status {
    ASSIGN_OR_RETURN(job, store_.StopJob(id_, message));
    return absl::OkStatus();
  });
  if (job.has_error()) LogWarning("job " + id_ + " failed: " + job.error());
  if (status.ok() || absl::IsCancelled(status) || absl::IsNotFound(status)) return;
  LogError(absl::StrCat("job ", id_, " stopped (", message, "), but ", status.message()));
}

absl::Status JobRunner::Open(const Executor& executor) {
  ASSIGN_OR_RETURN(checkpoint_, store_.ReadCheckpoint(id_));
  if (job_.method == nullptr) {
    ASSIGN_OR_RETURN(const v1::JobSpec spec, store_.ReadSpec(id_));
    ASSIGN_OR_RETURN(job_, prepare_(spec, checkpoint_->state));
  }
  std::vector<v1::Event> events;
  for (const std::string& warning : job_.warnings) events.emplace_back().set_warning(warning);
  RETURN_IF_ERROR(MakeSendable(events));
  RETURN_IF_ERROR(Commit(executor, [&] { return store_.StartJob(id_, events); }));
  return CheckStateVersion(*job_.method, *checkpoint_);
}

absl::StatusOr<RoundRecord> JobRunner::Plan(Executor& executor) const {
  std::vector<std::string> ended(checkpoint_->tasks);
  for (int index = 0; index < checkpoint_->tasks; ++index) {
    ASSIGN_OR_RETURN(ended[index], store_.ReadTask(id_, index));
  }
  const StoredLog log(store_, id_);
  const Clock::time_point start = Clock::now();
  ASSIGN_OR_RETURN(Round round, job_.method->PlanRound(checkpoint_->state, ended, log, executor));
  RoundRecord record{.state_version = job_.method->state_version(),
                     .state = std::move(round.state),
                     .tasks = std::move(round.tasks),
                     .events = std::move(round.events),
                     .compute_seconds = SecondsSince(start) - log.seconds_reading()};
  if (round.result.has_value()) {
    for (const v1::Event& event : record.events) {
      if (event.has_warning()) round.result->add_warnings(event.warning());
    }
    RETURN_IF_ERROR(Complete(log, *round.result));
    record.result_pages = SplitIntoPages(*round.result, kResultPageBytes);
    round.progress.set_fraction(1);
  }
  *record.events.emplace_back().mutable_progress() = std::move(round.progress);
  RETURN_IF_ERROR(MakeSendable(record.events));
  return record;
}

// The rows stay in the log, from where GetResult serves them.
absl::Status JobRunner::Complete(const EventLog& log, v1::Result& result) const {
  google::protobuf::RepeatedPtrField<std::string> warnings;
  std::unordered_set<std::string> seen;
  const auto add = [&](const std::string& warning) {
    if (seen.insert(Sendable(warning)).second) warnings.Add(Sendable(warning));
  };
  RETURN_IF_ERROR(
      log.Scan(v1::Event::kWarning, [&](const v1::Event& event) { add(event.warning()); }));
  for (const std::string& warning : result.warnings()) add(warning);
  result.mutable_warnings()->Swap(&warnings);

  v1::Provenance& provenance = *result.mutable_provenance();
  provenance.set_job_id(id_);
  *provenance.mutable_spec() = job_.spec;
  provenance.mutable_extensions()->Add(checkpoint_->extensions.begin(),
                                       checkpoint_->extensions.end());
  provenance.set_version(Version());
  return absl::OkStatus();
}

// A full disk is no fault of the job's: the outcome waits here until it can be saved.
absl::Status JobRunner::Commit(const Executor& executor,
                               absl::FunctionRef<absl::Status()> commit) const {
  for (bool first = true; !executor.Cancelled(); first = false) {
    absl::Status status = commit();
    if (!absl::IsResourceExhausted(status) && !absl::IsUnavailable(status)) return status;
    if (first) LogError(absl::StrCat("job ", id_, " is waiting: ", status.message()));
    std::this_thread::sleep_for(kRetryPause);
  }
  return absl::CancelledError("cancelled");
}

}  // namespace motes::server
