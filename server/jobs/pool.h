// The workers, and whose turn it is. A turn is one task, or the planning of one round.
//
// A free worker serves the job that has had the least time, counted from the level of the others
// when it arrived (start-time fair queueing: Goyal, Vin and Cheng 1996). A short job thus passes
// long ones, and none starves. A turn waits until its memory fits beside that of those running.
// Thread-safe.
#ifndef SERVER_JOBS_POOL_H_
#define SERVER_JOBS_POOL_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "core/engine/tally.h"
#include "server/jobs/idle_workers.h"
#include "server/jobs/job_runner.h"
#include "server/store/store.h"

namespace motes::server {

struct PoolOptions {
  int workers = 1;
  int64_t memory_bytes = int64_t{1} << 30;  // for all running tasks together
};

struct PoolLoad {
  int workers = 0;
  int busy_workers = 0;
  int waiting_tasks = 0;
  int64_t bytes_in_use = 0;
  double busy_seconds = 0;    // of the turns that have ended
  int64_t particle_rows = 0;  // since the start
};

class Pool {
 public:
  Pool(const PoolOptions& options, Store& store, Preparer prepare);
  // Abandons the turns under way. Their jobs stay unfinished in the store.
  ~Pool();

  // Runs a job that the store has as queued or running, from where it stands.
  void Add(const std::string& id, PreparedJob prepared = {});

  // Interrupts a job and forgets it, without waiting.
  void Drop(const std::string& id);

  PoolLoad Load();

 private:
  struct Job;
  struct Turn;
  class TurnExecutor;

  void Work();
  std::optional<Turn> TakeTurn();
  absl::Status Run(Turn& turn);
  void EndTurn(const Turn& turn, bool ok, double seconds);

  const int64_t memory_bytes_;
  Store& store_;
  const Preparer prepare_;
  IdleWorkers idle_;
  std::atomic<bool> stopping_ = false;

  std::vector<Tally> tallies_;  // of each worker

  std::mutex mutex_;
  int busy_workers_ = 0;
  double busy_seconds_ = 0;
  std::vector<std::shared_ptr<Job>> jobs_;  // oldest first
  double level_ = 0;                        // the most time that a job had had when its turn came
  int64_t bytes_in_use_ = 0;

  std::vector<std::thread> threads_;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_POOL_H_
