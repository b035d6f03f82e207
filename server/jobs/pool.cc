#include "server/jobs/pool.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/jobs/contain.h"
#include "server/jobs/log.h"
#include "server/jobs/ticker.h"

namespace motes::server {
namespace {

constexpr int kRenewalsInALease = 5;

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

Pool::Pool(const PoolOptions& options, Store& store, Preparer prepare)
    : options_(options),
      holder_(NewHolder()),
      queue_(store.queue()),
      runners_({store, std::move(prepare), options.output_mib}),
      idle_(options.workers),
      tallies_(options.workers) {}

void Pool::Start() {
  if (options_.workers == 0) return;
  Renew();
  renewals_ = StartTicker([this] {
    Renew();
    Wake();  // in case an announcement has gone astray
    return options_.lease / kRenewalsInALease;
  });
  for (Tally& tally : tallies_) {
    threads_.emplace_back([this, &tally] {
      tally.Attach();
      Work();
    });
  }
}

void Pool::Stop() {
  if (threads_.empty()) return;
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    for (Running& running : running_) running.cancelled = true;
  }
  idle_.Wake();
  for (std::thread& thread : std::exchange(threads_, {})) thread.join();
  renewals_ = {};
  queue_.Renew(holder_, absl::ZeroDuration(), {}, {}).IgnoreError();
}

void Pool::Notice(const Change& change) {
  if (change.kind == Change::kSucceeded || change.kind == Change::kStopped)
    runners_.Forget(change.job_id);
  if (change.kind == Change::kStopped) {
    const std::lock_guard lock(mutex_);
    for (Running& running : running_) {
      if (running.turn.job_id == change.job_id) running.cancelled = true;
    }
  }
  // Others may have waited behind a stopped job's need for memory.
  if (change.has_work || change.kind == Change::kStopped) Wake();
}

void Pool::Expect(const std::string& id, PreparedJob prepared) {
  if (options_.workers > 0) runners_.Get(id, 0, std::move(prepared));
}

void Pool::Renew() {
  if (options_.workers == 0) return;
  const std::lock_guard queue_lock(queue_mutex_);
  LogOutage(Contain([&] {
    Load load{.workers = options_.workers};
    std::vector<TurnKey> turns;
    std::unique_lock lock(mutex_);
    for (const Running& running : running_) {
      turns.push_back(running.turn);
      ++load.busy_workers;
      load.bytes_in_use += std::min(running.turn.bytes, options_.memory_bytes);
    }
    lock.unlock();
    ASSIGN_OR_RETURN(const std::vector<TurnKey> closed,
                     queue_.Renew(holder_, options_.lease, turns, load));
    lock.lock();
    for (Running& running : running_) {
      if (std::ranges::count(closed, TurnKey(running.turn)) > 0) running.cancelled = true;
    }
    lock.unlock();
    for (const Tally& tally : tallies_) load.particle_rows += tally.particle_rows();
    const int64_t micros = uncounted_micros_;
    if (micros == 0 && load.particle_rows == counted_rows_) return absl::OkStatus();
    RETURN_IF_ERROR(queue_.Count(micros, load.particle_rows - counted_rows_));
    uncounted_micros_ -= micros;
    counted_rows_ = load.particle_rows;
    return absl::OkStatus();
  }));
}

void Pool::Work() {
  for (uint64_t ticket = idle_.Ticket(); !stopping_; ticket = idle_.Ticket()) {
    Running* running = TakeTurn();
    if (running == nullptr) {
      idle_.HelpUntilWoken(ticket);
      continue;
    }
    const auto start = std::chrono::steady_clock::now();
    Contain([&] { return Run(*running), absl::OkStatus(); }).IgnoreError();
    EndTurn(*running, absl::FromChrono(std::chrono::steady_clock::now() - start));
  }
}

// Once a worker has found the queue empty, the others do not ask until the next Wake.
Pool::Running* Pool::TakeTurn() {
  if (!may_have_work_) return nullptr;
  const std::lock_guard queue_lock(queue_mutex_);
  if (!may_have_work_.exchange(false)) return nullptr;
  std::unique_lock lock(mutex_);
  int64_t room = running_.empty() ? kAlone : options_.memory_bytes;
  for (const Running& running : running_) room -= running.turn.bytes;
  lock.unlock();
  absl::StatusOr<std::optional<Turn>> turn = Contain([&] { return queue_.Claim(holder_, room); });
  if (!turn.ok()) LogOutage(turn.status());
  if (!turn.ok() || !turn->has_value()) return nullptr;
  lock.lock();
  Running& running = running_.emplace_back(**std::move(turn), idle_);
  running.cancelled = stopping_.load();
  lock.unlock();
  Wake();
  return &running;
}

void Pool::Run(Running& running) {
  const Turn& turn = running.turn;
  const std::shared_ptr<JobRunner> runner = runners_.Get(turn.job_id, turn.opened);
  const absl::Status status = turn.deaths >= options_.tries
                                  ? TooManyDeaths(turn)
                                  : Contain([&] { return runner->Run(turn, running); });
  if (!status.ok()) runner->Fail(turn, status, running);
}

void Pool::EndTurn(const Running& running, absl::Duration taken) {
  uncounted_micros_ += absl::ToInt64Microseconds(taken);
  Contain([&] { return queue_.Charge(running.turn, taken); }).IgnoreError();
  {
    const std::lock_guard lock(mutex_);
    running_.remove_if([&](const Running& other) { return &other == &running; });
  }
  Wake();
}

void Pool::Wake() {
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
