#include "server/jobs/pool.h"

#include <algorithm>
#include <chrono>
#include <deque>
#include <utility>

#include "core/status_macros.h"
#include "server/jobs/contain.h"

namespace motes::server {
namespace {

// What a turn under way is taken to cost, until it ends.
constexpr double kTurnSeconds = kTaskWork * 1e-9;

}  // namespace

struct Pool::Job {
  Job(const std::string& id, PreparedJob prepared, Store& store, const Preparer& prepare)
      : runner(id, std::move(prepared), store, prepare), task_bytes(runner.task_bytes()) {}

  // With no task waiting or running, it is time to plan.
  bool has_turn() const { return !waiting_tasks.empty() || turns_running == 0; }
  double level() const { return seconds + turns_running * kTurnSeconds; }

  JobRunner runner;
  std::atomic<bool> dropped = false;

  // Under the pool's mutex.
  int64_t task_bytes;
  std::deque<int> waiting_tasks;
  int turns_running = 0;
  double seconds = 0;
};

struct Pool::Turn {
  std::shared_ptr<Job> job;
  int64_t bytes = 0;
  std::optional<int> task;   // absent to plan
  std::vector<int> planned;  // the tasks that planning gave
};

class Pool::TurnExecutor final : public Executor {
 public:
  TurnExecutor(Pool& pool, const Job& job) : pool_(pool), job_(job) {}

  bool Cancelled() const override { return job_.dropped || pool_.stopping_; }
  int threads() const override { return pool_.idle_.workers(); }
  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    pool_.idle_.ParallelFor(pieces, body);
  }

 private:
  Pool& pool_;
  const Job& job_;
};

Pool::Pool(const PoolOptions& options, Store& store, Preparer prepare)
    : memory_bytes_(options.memory_bytes),
      store_(store),
      prepare_(std::move(prepare)),
      idle_(options.workers),
      tallies_(options.workers) {
  for (Tally& tally : tallies_) {
    threads_.emplace_back([this, &tally] {
      tally.Attach();
      Work();
    });
  }
}

Pool::~Pool() {
  stopping_ = true;
  idle_.Wake();
  for (std::thread& thread : threads_) thread.join();
}

void Pool::Add(const std::string& id, PreparedJob prepared) {
  const auto job = std::make_shared<Job>(id, std::move(prepared), store_, prepare_);
  {
    const std::lock_guard lock(mutex_);
    job->seconds = level_;
    jobs_.push_back(job);
  }
  idle_.Wake();
}

void Pool::Drop(const std::string& id) {
  {
    const std::lock_guard lock(mutex_);
    for (const std::shared_ptr<Job>& job : jobs_) {
      if (job->runner.id() == id) job->dropped = true;
    }
    std::erase_if(jobs_, [](const std::shared_ptr<Job>& job) { return job->dropped.load(); });
  }
  idle_.Wake();  // others may have waited behind its need for memory
}

PoolLoad Pool::Load() {
  const std::lock_guard lock(mutex_);
  PoolLoad load = {.workers = idle_.workers(),
                   .busy_workers = busy_workers_,
                   .bytes_in_use = bytes_in_use_,
                   .busy_seconds = busy_seconds_};
  for (const std::shared_ptr<Job>& job : jobs_)
    load.waiting_tasks += std::max<int>(job->waiting_tasks.size(), job->has_turn() ? 1 : 0);
  for (const Tally& tally : tallies_) load.particle_rows += tally.particle_rows();
  return load;
}

void Pool::Work() {
  for (uint64_t ticket = idle_.Ticket(); !stopping_; ticket = idle_.Ticket()) {
    std::optional<Turn> turn = TakeTurn();
    if (!turn.has_value()) {
      idle_.HelpUntilWoken(ticket);
      continue;
    }
    const auto start = std::chrono::steady_clock::now();
    const bool ok = Contain([&] { return Run(*turn); }).ok();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    EndTurn(*turn, ok, taken.count());
    idle_.Wake();
  }
}

std::optional<Pool::Turn> Pool::TakeTurn() {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<Job> next;
  for (const std::shared_ptr<Job>& job : jobs_) {
    if (job->has_turn() && (next == nullptr || job->level() < next->level())) next = job;
  }
  if (next == nullptr) return std::nullopt;
  if (bytes_in_use_ > 0 && bytes_in_use_ + next->task_bytes > memory_bytes_) return std::nullopt;
  Turn turn{.job = next, .bytes = next->task_bytes};
  if (!next->waiting_tasks.empty()) {
    turn.task = next->waiting_tasks.front();
    next->waiting_tasks.pop_front();
  }
  level_ = std::max(level_, next->seconds);
  bytes_in_use_ += turn.bytes;
  ++next->turns_running;
  ++busy_workers_;
  return turn;
}

absl::Status Pool::Run(Turn& turn) {
  JobRunner& runner = turn.job->runner;
  TurnExecutor executor(*this, *turn.job);
  absl::Status status = Contain([&]() -> absl::Status {
    if (turn.task.has_value()) return runner.RunTask(*turn.task, executor);
    ASSIGN_OR_RETURN(turn.planned, runner.NextTasks(executor));
    return absl::OkStatus();
  });
  if (!status.ok()) runner.Fail(status, executor);
  return status;
}

void Pool::EndTurn(const Turn& turn, bool ok, double seconds) {
  const std::lock_guard lock(mutex_);
  Job& job = *turn.job;
  bytes_in_use_ -= turn.bytes;
  --job.turns_running;
  --busy_workers_;
  busy_seconds_ += seconds;
  // A job that could not use its share does not save it up.
  job.seconds = std::max(job.seconds + seconds, level_);
  job.task_bytes = job.runner.task_bytes();
  job.waiting_tasks.insert(job.waiting_tasks.end(), turn.planned.begin(), turn.planned.end());
  if (ok && !job.runner.succeeded()) return;
  job.dropped = true;
  std::erase(jobs_, turn.job);
}

}  // namespace motes::server
