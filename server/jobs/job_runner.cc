#include "server/jobs/job_runner.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <iterator>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/job/result.h"
#include "core/job/text.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/jobs/log.h"

namespace motes::server {
namespace {

using Clock = std::chrono::steady_clock;
using Scope = MemoryAccount::Scope;

// A response must have room for its job beside the largest event.
constexpr size_t kMaxEventBytes = kMaxMessageBytes - (size_t{32} << 10);
constexpr size_t kResultPageBytes = kMaxMessageBytes / 2;
constexpr std::chrono::milliseconds kRetryPause(250);

const absl::Status& StatusOf(const absl::Status& status) { return status; }

template <typename T>
const absl::Status& StatusOf(const absl::StatusOr<T>& value) {
  return value.status();
}

bool IsTransient(const absl::Status& status) {
  return absl::IsResourceExhausted(status) || absl::IsUnavailable(status);
}

absl::Status MovedOn() { return absl::AbortedError("the job has moved on"); }

}  // namespace

// Gives one turn's Job its threads and its event log, which is in the store.
class JobRunner::TurnWorker final : public Worker, public EventLog {
 public:
  TurnWorker(const Turn& turn, const Context& context, PausingExecutor& executor)
      : turn(turn), context_(context), executor_(executor) {}

  bool Cancelled() const override {
    return executor_.Cancelled() ||
           (account_ != nullptr && account_->excess() != MemoryAccount::kNone);
  }
  int threads() const override { return executor_.threads(); }
  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    executor_.ParallelFor(pieces, [&](int piece, int thread) {
      const Scope counted(account_, Scope::kStrict);
      body(piece, thread);
    });
  }

  absl::Status Publish(std::vector<v1::Event> events) override {
    RETURN_IF_ERROR(Admit(events));
    if (!alone_in_round) {
      std::ranges::move(events, std::back_inserter(held));
      return absl::OkStatus();
    }
    const int64_t first = std::exchange(published_, published_ + std::ssize(events));
    return WithRetries([&] { return context_.store.Publish(turn, first, events); });
  }

  absl::Status Scan(v1::Event::KindCase kind,
                    absl::FunctionRef<void(const v1::Event&)> visit) const override {
    for (EventQuery query{.kinds = KindBit(kind)};;) {
      ASSIGN_OR_RETURN(const EventBatch batch,
                       WithRetries([&] { return context_.store.ReadEvents(turn.job_id, query); }));
      if (batch.round != turn.round) return MovedOn();
      for (const v1::Event& event : batch.events) visit(event);
      if (batch.through == batch.job.last_event()) return absl::OkStatus();
      query.after = batch.through;
    }
  }

  // Makes events fit to send, and counts them and `more_bytes` against the job's limit.
  absl::Status Admit(std::vector<v1::Event>& events, int64_t more_bytes = 0) {
    for (v1::Event& event : events) {
      if (event.has_warning()) event.set_warning(Sendable(event.warning()));
      const size_t bytes = event.ByteSizeLong();
      if (bytes > kMaxEventBytes) {
        return absl::ResourceExhaustedError(
            absl::StrCat("an event of ", bytes, " bytes is too large for a message of 1 MiB"));
      }
      output_bytes_ += bytes;
    }
    return CheckOutput(turn.output_bytes + output_bytes_ + more_bytes, context_.most_output_mib);
  }

  // A full disk or a lost database is no fault of the job's: the turn waits here until it passes.
  template <typename Call>
  auto WithRetries(const Call& call, bool (*transient)(const absl::Status&) = IsTransient) const
      -> decltype(call()) {
    const Scope lenient(Scope::kLenient);
    const Clock::time_point start = Now();
    for (bool first = true; !Cancelled(); first = false) {
      auto outcome = call();
      if (!transient(StatusOf(outcome))) {
        seconds_storing += SecondsSince(start);
        return outcome;
      }
      if (first)
        LogError(absl::StrCat("job ", turn.job_id, " is waiting: ", StatusOf(outcome).message()));
      std::this_thread::sleep_for(kRetryPause);
    }
    return absl::CancelledError("cancelled");
  }

  // A clock that stands still while the turn is paused.
  Clock::time_point Now() const { return Clock::now() - executor_.paused(); }
  double SecondsSince(Clock::time_point start) const {
    return std::chrono::duration<double>(Now() - start).count();
  }

  // What has passed since `start`, but for the time in the store.
  double ComputeSeconds(Clock::time_point start) const {
    return std::max(0.0, SecondsSince(start) - seconds_storing);
  }

  const Turn& turn;
  bool alone_in_round = false;
  std::vector<v1::Event> held;  // published, but not before the tasks ahead of this one
  mutable std::atomic<double> seconds_storing = 0;

 private:
  const Context& context_;
  PausingExecutor& executor_;
  MemoryAccount* const account_ = MemoryAccount::Current();
  int64_t published_ = 0;
  int64_t output_bytes_ = 0;
};

absl::Status CheckStateVersion(const Job& method, const Checkpoint& checkpoint) {
  if (checkpoint.round == 0 || checkpoint.state_version == method.state_version()) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      "the job was saved by a release whose method differs from this one's; submit it again");
}

absl::Status CheckOutput(double bytes, int64_t most_mib) {
  if (bytes <= most_mib << 20) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the job's output takes more than ", most_mib,
      " MiB; ask for fewer rows, draws or states (--keep), or raise the server's --max-output"));
}

absl::Status OverMemoryLimit(const std::string& work, const MemoryBudget& budget) {
  return absl::ResourceExhaustedError(
      absl::StrCat(work, " needs more than the ", budget.limit >> 20,
                   " MiB of memory that it may use; make it smaller, with fewer particles, chains, "
                   "paths, rows or "
                   "states, or raise the server's --max-memory"));
}

absl::Status JobRunner::Run(const Turn& turn, PausingExecutor& executor) {
  TurnWorker worker(turn, context_, executor);
  ASSIGN_OR_RETURN(const std::shared_ptr<const Checkpoint> checkpoint, Open(worker));
  if (turn.round == 0) {
    std::vector<v1::Event> events;
    for (const std::string& warning : job_.warnings) events.emplace_back().set_warning(warning);
    RETURN_IF_ERROR(worker.Admit(events));
    RETURN_IF_ERROR(worker.WithRetries([&] { return context_.store.StartJob(turn, events); }));
  }
  RETURN_IF_ERROR(CheckStateVersion(*job_.method, *checkpoint));
  worker.seconds_storing = 0;
  const Scope strict(Scope::kStrict);
  if (turn.task == Turn::kRewind) return Rewind(*checkpoint, worker);
  return turn.task == Turn::kPlan ? Plan(*checkpoint, worker) : RunTask(*checkpoint, worker);
}

void JobRunner::Fail(const Turn& turn, const absl::Status& error, PausingExecutor& executor) const {
  const std::string message = Sendable(std::string(error.message()));
  const absl::Status status = TurnWorker(turn, context_, executor).WithRetries([&] {
    return context_.store.FailJob(turn, message);
  });
  if (status.ok()) return LogWarning("job " + turn.job_id + " failed: " + message);
  if (absl::IsCancelled(status) || absl::IsAborted(status) || absl::IsNotFound(status)) return;
  LogError(absl::StrCat("job ", turn.job_id, " stopped (", message, "), but ", status.message()));
}

absl::StatusOr<std::shared_ptr<const Checkpoint>> JobRunner::Open(const TurnWorker& worker) {
  const Turn& turn = worker.turn;
  const std::lock_guard lock(mutex_);
  if (checkpoint_ == nullptr || checkpoint_->round != turn.round) {
    ASSIGN_OR_RETURN(Checkpoint read,
                     worker.WithRetries([&] { return context_.store.ReadTurnCheckpoint(turn); }));
    checkpoint_ = std::make_shared<const Checkpoint>(std::move(read));
  }
  if (job_.method != nullptr) {
    if (MemoryAccount* account = MemoryAccount::Current())
      account->SetInherited(job_.bytes + checkpoint_->state.size());
    return checkpoint_;
  }
  ASSIGN_OR_RETURN(const v1::JobSpec spec,
                   worker.WithRetries([&] { return context_.store.ReadSpec(turn.job_id); }));
  ASSIGN_OR_RETURN(job_, worker.WithRetries(
                             [&] { return context_.prepare(turn.owner, spec, checkpoint_->state); },
                             absl::IsUnavailable));
  return checkpoint_;
}

absl::Status JobRunner::RunTask(const Checkpoint& checkpoint, TurnWorker& worker) const {
  const Turn& turn = worker.turn;
  const Clock::time_point start = worker.Now();
  ASSIGN_OR_RETURN(const std::string task,
                   worker.WithRetries([&] { return context_.store.ReadTask(turn, turn.task); }));
  worker.alone_in_round = checkpoint.tasks == 1;
  ASSIGN_OR_RETURN(TaskOutcome outcome, job_.method->RunTask(checkpoint.state, task, worker));
  RETURN_IF_ERROR(worker.Admit(outcome.events));
  std::ranges::move(outcome.events, std::back_inserter(worker.held));
  const TaskRecord record{.state = std::move(outcome.state),
                          .events = std::move(worker.held),
                          .compute_seconds = worker.ComputeSeconds(start)};
  RETURN_IF_ERROR(worker.WithRetries([&] { return context_.store.CommitTask(turn, record); }));
  LogDebug(absl::StrCat("job ", turn.job_id, " round ", turn.round, " task ", turn.task, ": ",
                        record.compute_seconds, " s, state of ", record.state.size(), " bytes"));
  return absl::OkStatus();
}

absl::Status JobRunner::Plan(const Checkpoint& checkpoint, TurnWorker& worker) {
  const Turn& turn = worker.turn;
  const Clock::time_point start = worker.Now();
  std::vector<std::string> ended(checkpoint.tasks);
  for (int index = 0; index < checkpoint.tasks; ++index) {
    ASSIGN_OR_RETURN(ended[index],
                     worker.WithRetries([&] { return context_.store.ReadTask(turn, index); }));
  }
  ASSIGN_OR_RETURN(Round round, job_.method->PlanRound(checkpoint.state, ended, worker, worker));
  RoundRecord record{.state_version = job_.method->state_version(),
                     .state = std::move(round.state),
                     .tasks = std::move(round.tasks),
                     .task_bytes = std::max<int64_t>(job_.method->task_bytes(), reserved_),
                     .events = std::move(round.events),
                     .parts = std::move(round.parts),
                     .compute_seconds = worker.ComputeSeconds(start)};
  if (round.result.has_value()) {
    // The rows stay in the log, from where GetResult serves them.
    RETURN_IF_ERROR(CompleteResult(worker, record.events, job_.spec, *round.result));
    round.result->MergeFrom(job_.method->legend());
    v1::Provenance& provenance = *round.result->mutable_provenance();
    provenance.set_job_id(turn.job_id);
    provenance.mutable_extensions()->Add(checkpoint.extensions.begin(),
                                         checkpoint.extensions.end());
    record.result_pages = SplitIntoPages(*round.result, kResultPageBytes);
    round.progress.set_fraction(1);
  }
  *record.events.emplace_back().mutable_progress() = std::move(round.progress);
  RETURN_IF_ERROR(worker.Admit(record.events, round.result ? round.result->ByteSizeLong() : 0));
  RETURN_IF_ERROR(worker.WithRetries([&] { return context_.store.CommitRound(turn, record); }));
  if (round.result.has_value()) LogInfo("job " + turn.job_id + " succeeded");
  const std::lock_guard lock(mutex_);
  checkpoint_ = std::make_shared<const Checkpoint>(
      Checkpoint{turn.round + 1, record.state_version, std::move(record.state),
                 static_cast<int>(record.tasks.size()), checkpoint.extensions});
  return absl::OkStatus();
}

absl::Status JobRunner::Rewind(const Checkpoint& checkpoint, TurnWorker& worker) const {
  std::string state = checkpoint.state;
  ASSIGN_OR_RETURN(const Rewinding rewinding,
                   job_.method->Rewind(state, {worker, checkpoint.extensions}, worker));
  return worker.WithRetries([&] {
    return context_.store.CommitRewind(worker.turn, state, rewinding == Rewinding::kToStart);
  });
}

}  // namespace motes::server
