// Takes one job through its rounds: reads each step's input from the store, has the job's Method do
// the work, and commits the outcome. It holds nothing that a restart cannot rebuild.
#ifndef SERVER_JOBS_JOB_RUNNER_H_
#define SERVER_JOBS_JOB_RUNNER_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/jobs/method.h"
#include "server/store/store.h"

namespace motes::server {

// What a spec comes to, once its model is compiled and its data is read.
struct PreparedJob {
  std::shared_ptr<const Method> method;
  v1::JobSpec spec;  // with the defaults filled in
  std::vector<std::string> warnings;
};

// `state` is the job's saved one, which may hold the data that the job is at.
using Preparer =
    std::function<absl::StatusOr<PreparedJob>(const v1::JobSpec&, const std::string& state)>;

// FailedPrecondition if `method` would misread the checkpoint's states.
absl::Status CheckStateVersion(const Method& method, const Checkpoint& checkpoint);

// Calls of RunTask may overlap with each other, but not with NextTasks. Whatever finishes after the
// executor is cancelled is thrown away.
class JobRunner {
 public:
  // If `job` has no method, the first step makes one with `prepare`.
  JobRunner(std::string id, PreparedJob job, Store& store, const Preparer& prepare)
      : id_(std::move(id)), job_(std::move(job)), store_(store), prepare_(prepare) {}

  const std::string& id() const { return id_; }
  bool succeeded() const { return succeeded_; }
  int64_t task_bytes() const { return job_.method ? job_.method->task_bytes() : 0; }

  // The open tasks of the job's round; if there are none, plans the next round and gives those.
  absl::StatusOr<std::vector<int>> NextTasks(Executor& executor);

  absl::Status RunTask(int index, Executor& executor) const;

  // Ends the job with this error, unless it has ended already.
  void Fail(const absl::Status& error, const Executor& executor) const;

 private:
  class TaskWorker;

  absl::Status Open(const Executor& executor);
  absl::StatusOr<RoundRecord> Plan(Executor& executor) const;
  absl::Status Complete(const EventLog& log, v1::Result& result) const;
  absl::Status Commit(const Executor& executor, absl::FunctionRef<absl::Status()> commit) const;

  const std::string id_;
  PreparedJob job_;
  Store& store_;
  const Preparer& prepare_;
  std::optional<Checkpoint> checkpoint_;
  bool succeeded_ = false;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_JOB_RUNNER_H_
