// What a kind of job must provide for a driver to run it: the server's pool, or Run in memory.
//
// A job advances in rounds. PlanRound makes a round's tasks; they run independently, on any threads
// and in any order; then PlanRound sees the states they ended in, pools them, and makes the next
// round or the result. The server saves every state, so after a restart a new Job, made from the
// same spec, carries on from the last saved task.
//
// So that one seed gives the same bits, what a Job returns must depend only on its arguments and
// the spec: not on the clock, the number of threads, or what it was asked before.
#ifndef CORE_JOB_JOB_H_
#define CORE_JOB_JOB_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/engine/executor.h"
#include "core/status_macros.h"
#include "motes/v1/job.pb.h"

namespace motes {

// The counted work that a task should aim at (see BoundModel::work_per_particle).
inline constexpr double kTaskWork = 1.5e8;
// A task does at least this much work for each byte that it saves, so that saving takes little
// time.
inline constexpr double kWorkPerSavedByte = 200;
// What the bulk of an event should stay under. An event near 1 MiB fails the job.
inline constexpr size_t kEventBytes = size_t{256} << 10;

// The events that a job has logged so far: those of each round's plan, then those of its tasks in
// the order of the tasks.
class EventLog {
 public:
  virtual ~EventLog() = default;

  // Visits the events of one kind in order, holding only a few in memory at a time.
  virtual absl::Status Scan(v1::Event::KindCase kind,
                            absl::FunctionRef<void(const v1::Event&)> visit) const = 0;
};

// What a job had done when it last succeeded.
struct JobHistory {
  const EventLog& log;
  std::span<const v1::Extension> extensions;
};

// How far back Job::Rewind has taken a job.
enum class Rewinding {
  kToLastResult,
  kToStart,  // so that its rows and draws are withdrawn from the log, to be made again
};

// What a task runs on.
class Worker : public Executor {
 public:
  // Logs events ahead of the task's outcome: at once, if its round has no other task. It serves a
  // task that is long because its state is costly to save. A task that runs again logs none twice.
  virtual absl::Status Publish(std::vector<v1::Event> events) = 0;
};

// Pieces of a job's state, by number, that are stored beside it and written only when they change.
// They serve a job that can be reopened, and most of whose state then stays as it is.
using StateParts = std::map<int64_t, std::string>;
using PartReader = absl::FunctionRef<absl::StatusOr<std::string>(int64_t number)>;

// What PlanRound decides. The driver numbers the events, and logs the progress after them.
struct Round {
  std::string state;
  std::vector<std::string> tasks;  // the state that each starts in
  std::vector<v1::Event> events;
  v1::Progress progress;
  // Ends the job; there must be no tasks. It may be of any size. The driver adds the provenance,
  // the warnings in the log, and the columns of the log's `rows` events.
  std::optional<v1::Result> result;
  // Those to add or replace. Only the round with the result may have any.
  StateParts parts;
};

struct TaskOutcome {
  std::string state;
  std::vector<v1::Event> events;
};

// States are serialised messages. Calls may overlap. An error or an exception fails the job. Long
// work polls the executor, and once it is cancelled may return anything: the driver keeps none of
// it.
class Job {
 public:
  virtual ~Job() = default;

  // Saved with the states, so that a job is never resumed by code that would misread them.
  virtual int state_version() const { return 1; }

  // About the most memory that one task needs. The pool runs no more at once than fit.
  virtual int64_t task_bytes() const { return 0; }

  // `state` is that of the round before, and `tasks` are the states that its tasks ended in. At the
  // start both are empty; after Extend, `tasks` is.
  virtual absl::StatusOr<Round> PlanRound(const std::string& state,
                                          std::span<const std::string> tasks, const EventLog& log,
                                          Executor& executor) const = 0;

  virtual absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& task,
                                              Worker& worker) const = 0;

  // Given the state of the round that had the result, returns one from which PlanRound goes on.
  // It must be quick, since the caller of ExtendJob waits for it, and gets its error.
  virtual absl::StatusOr<std::string> Extend(const std::string& /*state*/,
                                             const v1::Extension& /*extension*/) const {
    return absl::FailedPreconditionError("only a fit or a maximisation can be extended");
  }

  // Given the state of any round, returns one from which PlanRound, with no tasks, soon leads to a
  // result. The log then has no draws from after that round was planned. It must be quick.
  virtual absl::StatusOr<std::string> Finish(const std::string& /*state*/,
                                             const v1::Progress& /*progress*/) const {
    return absl::FailedPreconditionError(
        "such a job has no result until it ends; wait for it, or cancel it");
  }

  // Release 1.0 threw away a job's result and its state when it was extended or appended to. Given
  // any state that the job has been in since, makes it one from which PlanRound, with no tasks,
  // leads to that result again. The Job is then made anew.
  virtual absl::StatusOr<Rewinding> Rewind(std::string& /*state*/, const JobHistory& /*history*/,
                                           Executor& /*executor*/) const {
    return absl::FailedPreconditionError("the job's earlier result cannot be recovered");
  }

  // The labels of its indices, which the driver merges into the result.
  const v1::Result& legend() const { return legend_; }
  void set_legend(v1::Result legend) { legend_ = std::move(legend); }

 private:
  v1::Result legend_;
};

// Parses the state of a job or of a task.
template <typename Message>
absl::StatusOr<Message> ParseState(const std::string& bytes) {
  Message message;
  if (!message.ParseFromString(bytes)) return absl::DataLossError("a saved state is damaged");
  return message;
}

template <typename Message>
absl::StatusOr<std::vector<Message>> ParseStates(std::span<const std::string> states) {
  std::vector<Message> messages;
  for (const std::string& bytes : states) {
    ASSIGN_OR_RETURN(messages.emplace_back(), ParseState<Message>(bytes));
  }
  return messages;
}

}  // namespace motes

#endif  // CORE_JOB_JOB_H_
