// This process's workers. Each takes the next turn from the store's Queue, as soon as its memory
// fits beside that of those running. Thread-safe.
#ifndef SERVER_JOBS_POOL_H_
#define SERVER_JOBS_POOL_H_

#include <atomic>
#include <cstdint>
#include <list>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/time/time.h"
#include "core/engine/tally.h"
#include "server/jobs/idle_workers.h"
#include "server/jobs/runners.h"
#include "server/store/store.h"

namespace motes::server {

struct PoolOptions {
  int workers = 1;
  int64_t memory_bytes = int64_t{1} << 30;   // for all running tasks together
  int64_t output_mib = 16384;                // for each job
  int tries = 5;                             // of a turn whose process dies
  absl::Duration lease = absl::Seconds(10);  // how long others wait for a silent process
};

class Pool {
 public:
  Pool(const PoolOptions& options, Store& store, Preparer prepare);
  ~Pool() { Stop(); }

  // Call once, when the store's changes reach Notice.
  void Start();
  // Abandons the turns under way, and gives them back to the queue.
  void Stop();

  void Notice(const Change& change);

  // Saves the first turn of a job that is about to be created the work of preparing it again.
  void Expect(const std::string& id, PreparedJob prepared);

  // Renews the lease, which also tells the store of this pool's load. It does so by itself too.
  void Renew();

 private:
  class Running;

  void Work();
  Running* TakeTurn();
  void Run(Running& running);
  void EndTurn(const Running& running, absl::Duration taken);
  void Wake();
  void LogOutage(const absl::Status& status);

  const PoolOptions options_;
  const int64_t holder_;
  Queue queue_;
  Runners runners_;
  IdleWorkers idle_;
  std::atomic<bool> stopping_ = false;
  std::atomic<bool> may_have_work_ = false;
  std::atomic<int64_t> uncounted_micros_ = 0;
  std::vector<Tally> tallies_;  // of each worker

  std::mutex queue_mutex_;  // for claims and renewals; taken before the other
  int64_t counted_rows_ = 0;
  bool in_outage_ = false;

  std::mutex mutex_;
  std::list<Running> running_;

  std::jthread renewals_;
  std::vector<std::thread> threads_;
};

class Pool::Running final : public Executor {
 public:
  Running(Turn turn, IdleWorkers& idle) : turn(std::move(turn)), idle_(idle) {}

  bool Cancelled() const override { return cancelled; }
  int threads() const override { return idle_.workers(); }
  void ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) override {
    idle_.ParallelFor(pieces, body);
  }

  const Turn turn;
  std::atomic<bool> cancelled = false;

 private:
  IdleWorkers& idle_;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_POOL_H_
