// Does the turns of one job: reads each one's input from the store, has the job's Job do the
// work, and commits the outcome. It holds nothing that another process cannot rebuild.
#ifndef SERVER_JOBS_JOB_RUNNER_H_
#define SERVER_JOBS_JOB_RUNNER_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/memory_account.h"
#include "server/store/store.h"

namespace motes::server {

// What a spec comes to, once its model is compiled and its data is read.
struct PreparedJob {
  std::shared_ptr<const Job> method;
  v1::JobSpec spec;  // with the defaults filled in
  std::vector<std::string> warnings;
  int64_t bytes = 0;  // of memory, that it holds
};

// `state` is the job's saved one, which may hold the data that the job is at.
using Preparer = std::function<absl::StatusOr<PreparedJob>(
    const std::string& owner, const v1::JobSpec&, const std::string& state)>;

// FailedPrecondition if `method` would misread the checkpoint's states.
absl::Status CheckStateVersion(const Job& method, const Checkpoint& checkpoint);

// ResourceExhausted if a job's events and result would be larger than they may.
absl::Status CheckOutput(double bytes, int64_t most_mib);

// The error for `work`, such as "the job", whose account has MemoryAccount::kOverLimit.
absl::Status OverMemoryLimit(const std::string& work, const MemoryBudget& budget);

// An executor that may hold up the turn's thread when it asks whether it is cancelled.
class PausingExecutor : public Executor {
 public:
  // For how long it has, in all. Only that thread may ask.
  virtual std::chrono::steady_clock::duration paused() const { return {}; }
};

// Thread-safe. Whatever finishes after the executor is cancelled is thrown away. Good until the job
// is extended, appended to or rewound.
class JobRunner {
 public:
  struct Context {
    Store& store;
    Preparer prepare;
    int64_t most_output_mib = 0;
  };

  // If `job` has no method, the first turn makes one.
  JobRunner(PreparedJob job, const Context& context) : job_(std::move(job)), context_(context) {}

  absl::Status Run(const Turn& turn, PausingExecutor& executor);

  // The tasks of later rounds wait for this much memory, if their estimate is less.
  void Reserve(int64_t bytes) { reserved_ = bytes; }

  // Ends the job with this error, unless the turn is no longer open.
  void Fail(const Turn& turn, const absl::Status& error, PausingExecutor& executor) const;

 private:
  class TurnWorker;

  absl::StatusOr<std::shared_ptr<const Checkpoint>> Open(const TurnWorker& worker);
  absl::Status RunTask(const Checkpoint& checkpoint, TurnWorker& worker) const;
  absl::Status Plan(const Checkpoint& checkpoint, TurnWorker& worker);
  absl::Status Rewind(const Checkpoint& checkpoint, TurnWorker& worker) const;

  std::mutex mutex_;
  PreparedJob job_;  // constant once it has a method
  const Context& context_;
  std::atomic<int64_t> reserved_ = 0;
  std::shared_ptr<const Checkpoint> checkpoint_;  // the last that a turn needed or made
};

}  // namespace motes::server

#endif  // SERVER_JOBS_JOB_RUNNER_H_
