#include "server/jobs/pool.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/supervisor.h"
#include "server/jobs/allocation.h"
#include "server/jobs/contain.h"
#include "server/jobs/log.h"
#include "server/jobs/ticker.h"

namespace motes::server {
namespace {

constexpr int kRenewalsInALease = 5;
// Each holds a thread and its memory. Beyond this many, new jobs wait for one to end.
constexpr size_t kMostPausedTurns = 64;

int64_t NewHolder() {
  std::random_device random;
  return std::uniform_int_distribution<int64_t>(1)(random);
}

absl::Status TooManyDeaths(const Turn& turn) {
  return absl::InternalError(absl::StrCat(
      "the job's worker died ", turn.deaths,
      " times at the same point, perhaps for lack of memory; "
      "make the job smaller, or see the server's log, its --max-memory and its --max-tries"));
}

}  // namespace

class Pool::TurnExecutor final : public PausingExecutor, private Supervisor {
 public:
  TurnExecutor(Pool& pool, const RunningTurns::Entry& entry) : pool_(pool), entry_(entry) {}

  // A borrowed worker has a seat of its own, so only the turn's thread waits.
  bool Cancelled() const override {
    if (RunningTurns::Paused(entry_) && std::this_thread::get_id() == thread_)
      paused_ += pool_.running_.AwaitSeat(entry_);
    return RunningTurns::Cancelled(entry_);
  }
  int threads() const override { return pool_.idle_.workers(); }
  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    pool_.idle_.ParallelFor(pieces, body);
  }
  std::chrono::steady_clock::duration paused() const override { return paused_; }

  bool given_back = false;  // whether the turn is to return to the queue

 private:
  bool IsAbandoned() override { return Cancelled(); }
  void NoteRow(int64_t row, int64_t rows) override {
    entry_.row.store(row, std::memory_order_relaxed);
    entry_.rows.store(rows, std::memory_order_relaxed);
  }

  Pool& pool_;
  const RunningTurns::Entry& entry_;
  const std::thread::id thread_ = std::this_thread::get_id();
  mutable std::chrono::steady_clock::duration paused_{};
};

Pool::Pool(const PoolOptions& options, Store& store, Preparer prepare)
    : options_(options),
      holder_(NewHolder()),
      queue_(store.queue()),
      runners_({store, std::move(prepare), options.output_mib}),
      idle_(options.workers),
      running_(options.workers),
      long_turns_(running_, store, holder_),
      memory_{options.memory_bytes},
      tallies_(options.workers) {}

void Pool::Start() {
  if (options_.workers == 0) return;
  Renew();
  renewals_ = StartTicker([this] {
    Renew();
    Wake();  // in case an announcement has gone astray
    return options_.lease / kRenewalsInALease;
  });
  for (int worker = 0; worker < options_.workers; ++worker) StartThread(nullptr);
  sharing_ = StartTicker([this] {
    ShareSeats();
    return absl::FromChrono(kTimeSlice) / 4;
  });
  reporting_ = StartTicker([this] {
    Contain([&] {
      long_turns_.Report();
      return absl::OkStatus();
    }).IgnoreError();
    return absl::FromChrono(kTimeSlice) / 2;
  });
}

void Pool::Stop() {
  sharing_ = {};
  reporting_ = {};
  if (threads_.empty()) return;
  stopping_ = true;
  running_.Stop();
  idle_.Wake();
  threads_.clear();
  renewals_ = {};
  const std::lock_guard queue_lock(queue_mutex_);
  queue_.Renew(holder_, absl::ZeroDuration(), {}, {}).IgnoreError();
}

void Pool::Notice(const Change& change) {
  if (change.kind == Change::kSucceeded || change.kind == Change::kStopped)
    runners_.Forget(change.job_id);
  if (change.kind == Change::kStopped)
    running_.Cancel([&](const Turn& turn) { return turn.job_id == change.job_id; });
  // Others may have waited behind a stopped job's need for memory.
  if (change.has_work || change.kind == Change::kStopped) Wake();
}

void Pool::Expect(const std::string& id, PreparedJob prepared) {
  if (options_.workers > 0) runners_.Get(id, 0, std::move(prepared));
}

void Pool::Renew() {
  const std::lock_guard queue_lock(queue_mutex_);
  if (options_.workers == 0 || stopping_) return;
  LogOutage(Contain([&] {
    const RunningTurns::Usage usage = running_.Measure(options_.memory_bytes);
    Load load{
        .workers = options_.workers, .busy_workers = usage.seated, .bytes_in_use = usage.bytes};
    ASSIGN_OR_RETURN(const std::vector<TurnKey> closed,
                     queue_.Renew(holder_, options_.lease, usage.turns, load));
    running_.Cancel(
        [&](const Turn& turn) { return std::ranges::count(closed, TurnKey(turn)) > 0; });

    for (const Tally& tally : tallies_) load.particle_rows += tally.particle_rows();
    const int64_t micros = uncounted_micros_;
    if (micros == 0 && load.particle_rows == counted_rows_) return absl::OkStatus();
    RETURN_IF_ERROR(queue_.Count(micros, load.particle_rows - counted_rows_));
    uncounted_micros_ -= micros;
    counted_rows_ = load.particle_rows;
    return absl::OkStatus();
  }));
}

void Pool::StartThread(RunningTurns::Entry* first) {
  Tally& tally = tallies_[threads_started_++ % tallies_.size()];
  threads_.push_back(std::async(std::launch::async, [this, &tally, first] {
    tally.Attach();
    Work(first);
  }));
}

// A thread ends once it has no seat, so there are as many as the workers and the paused turns.
// While any are paused, it takes turns from the queue for one time slice, and then gives its seat
// to them.
void Pool::Work(RunningTurns::Entry* entry) {
  const auto seated = std::chrono::steady_clock::now();
  if (entry != nullptr && !Run(*entry)) return;
  for (uint64_t ticket = idle_.Ticket(); !stopping_; ticket = idle_.Ticket()) {
    if (std::chrono::steady_clock::now() - seated > kTimeSlice && running_.GiveSeat()) return;
    if (entry = TakeTurn(/*overtaking=*/false); entry != nullptr) {
      if (!Run(*entry)) return;
    } else if (running_.GiveSeat()) {
      return;
    } else {
      idle_.HelpUntilWoken(ticket);
    }
  }
}

void Pool::ShareSeats() {
  threads_.remove_if([](const std::future<void>& thread) {
    return thread.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  });
  if (!running_.Overdue()) return;
  RunningTurns::Entry* entry = nullptr;
  const absl::Status started = Contain([&] {
    if (threads_.size() < options_.workers + kMostPausedTurns)
      entry = TakeTurn(/*overtaking=*/true);
    if (entry != nullptr) StartThread(entry);
    return absl::OkStatus();
  });
  // With no thread for it, the turn goes back to the queue at the next renewal.
  if (!started.ok() && entry != nullptr) running_.Remove(*entry);
  running_.Rotate();
}

// One worker's finding nothing spares the others the question. While seats are short, a job that
// has a turn here gets no second one, which would only hold more memory.
RunningTurns::Entry* Pool::TakeTurn(bool overtaking) {
  if (!may_have_work_) return nullptr;
  const std::lock_guard queue_lock(queue_mutex_);
  const RunningTurns::Usage usage = running_.Measure(kAlone);
  const bool short_of_seats = overtaking || usage.seated < usage.turns.size();
  if (!(short_of_seats ? may_have_other_job_ : may_have_work_).exchange(false)) return nullptr;
  const int64_t room = usage.turns.empty() ? kAlone : options_.memory_bytes - usage.bytes;
  absl::StatusOr<std::optional<Turn>> turn =
      Contain([&] { return queue_.Claim(holder_, room, /*other_job=*/short_of_seats); });
  if (!turn.ok()) LogOutage(turn.status());
  if (!turn.ok() || !turn->has_value()) return nullptr;
  RunningTurns::Entry& entry = running_.Add(**std::move(turn), /*paused=*/overtaking);
  Wake();
  return &entry;
}

bool Pool::Run(RunningTurns::Entry& entry) {
  const Turn& turn = entry.turn;
  const auto start = std::chrono::steady_clock::now();
  TurnExecutor executor(*this, entry);
  Contain([&] {
    RunOrFail(turn, executor);
    return absl::OkStatus();
  }).IgnoreError();
  const absl::Duration taken =
      absl::FromChrono(std::chrono::steady_clock::now() - start - executor.paused());
  uncounted_micros_ += absl::ToInt64Microseconds(taken);
  Contain([&] { return queue_.Charge(turn, taken); }).IgnoreError();
  const bool seated = running_.Remove(entry);
  if (executor.given_back) Renew();
  Wake();
  return seated;
}

// A turn that is crowded out goes back to the queue with twice the room, so it soon runs alone.
void Pool::RunOrFail(const Turn& turn, TurnExecutor& executor) {
  const std::shared_ptr<JobRunner> runner = runners_.Get(turn.job_id, turn.opened);
  if (turn.deaths >= options_.tries) return runner->Fail(turn, TooManyDeaths(turn), executor);
  MemoryAccount account(memory_, turn.bytes);
  const absl::Status status = Contain([&] {
    const MemoryAccount::Scope counted(&account, MemoryAccount::Scope::kLenient);
    return runner->Run(turn, executor);
  });
  ReleaseFreedMemory(account, memory_);
  if (status.ok()) return;
  if (account.excess() != MemoryAccount::kCrowded) {
    const bool over = account.excess() == MemoryAccount::kOverLimit;
    return runner->Fail(turn, over ? OverMemoryLimit("the job", memory_) : status, executor);
  }
  const int64_t bytes = std::min(2 * account.peak(), options_.memory_bytes);
  LogInfo(absl::StrCat("job ", turn.job_id, " has outgrown its memory, and waits for ", bytes >> 20,
                       " MiB"));
  runner->Reserve(bytes);
  queue_.Reserve(turn, bytes).IgnoreError();
  executor.given_back = true;
}

void Pool::Wake() {
  may_have_other_job_ = true;
  may_have_work_ = true;
  idle_.Wake();
}

// Logs only the start of an outage of the store, and its end.
void Pool::LogOutage(const absl::Status& status) {
  if (std::exchange(in_outage_, !status.ok()) == !status.ok()) return;
  if (status.ok()) return LogInfo("the store works again");
  LogError(absl::StrCat("the workers are waiting: ", status.message()));
}

}  // namespace motes::server
