// This process's workers. Each takes the next turn from the store's Queue, as soon as its memory
// fits beside that of those running. If every worker is at a long turn, the turn of another job is
// taken too, and they share the workers by time slices. Thread-safe.
#ifndef SERVER_JOBS_POOL_H_
#define SERVER_JOBS_POOL_H_

#include <atomic>
#include <cstdint>
#include <future>
#include <list>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/time/time.h"
#include "core/engine/tally.h"
#include "server/jobs/idle_workers.h"
#include "server/jobs/long_turns.h"
#include "server/jobs/runners.h"
#include "server/jobs/running_turns.h"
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
  // See LongTurns::Blame.
  void NoteCrash() { long_turns_.Blame(); }

 private:
  class TurnExecutor;

  void StartThread(RunningTurns::Entry* first);
  void Work(RunningTurns::Entry* entry);
  void ShareSeats();
  RunningTurns::Entry* TakeTurn(bool overtaking);
  // Returns whether the thread still has a seat.
  bool Run(RunningTurns::Entry& entry);
  void RunOrFail(const Turn& turn, TurnExecutor& executor);
  void Wake();
  void LogOutage(const absl::Status& status);

  const PoolOptions options_;
  const int64_t holder_;
  Queue queue_;
  Runners runners_;
  IdleWorkers idle_;
  RunningTurns running_;
  LongTurns long_turns_;
  MemoryBudget memory_;
  std::atomic<bool> stopping_ = false;
  // Whether a claim may find a turn: of any job, and of a job that has none here.
  std::atomic<bool> may_have_work_ = false;
  std::atomic<bool> may_have_other_job_ = false;
  std::atomic<int64_t> uncounted_micros_ = 0;
  std::vector<Tally> tallies_;  // which the threads take in turn

  std::mutex queue_mutex_;  // for claims and renewals
  int64_t counted_rows_ = 0;
  bool in_outage_ = false;

  // Only Start, ShareSeats and Stop touch these, and never at once.
  std::list<std::future<void>> threads_;
  size_t threads_started_ = 0;
  std::jthread renewals_;
  std::jthread sharing_;
  std::jthread reporting_;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_POOL_H_
