// Everything that outlives the process: datasets, jobs, their saved states, logs and results.
//
// Thread-safe. Each call that changes a job is atomic. A call that names an unknown job
// is NotFound. A full disk is ResourceExhausted, and changes nothing. A lost database is
// Unavailable, and the change may or may not have been made: each is safe to repeat.
#ifndef SERVER_STORE_STORE_H_
#define SERVER_STORE_STORE_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/clock.h"
#include "motes/v1/job.pb.h"
#include "server/store/change.h"
#include "server/store/database.h"
#include "server/store/datasets.h"
#include "server/store/queue.h"
#include "server/store/storage_quota.h"

namespace motes::server {

// What makes a request safe to repeat. An empty id matches nothing.
struct RequestKey {
  std::string owner;
  std::string id;
  std::string fingerprint;  // of the rest of the request
  std::string second_id;    // under which it is remembered too
};

// The job as a request left it, and whether an earlier one with the same key had done so already.
struct Acknowledgement {
  v1::Job job;
  bool repeated = false;
  int64_t last_event = 0;  // of the job, when the request took effect
};

struct JobPage {
  std::vector<v1::Job> jobs;
  std::vector<int64_t> positions;  // of each job, for ListJobs
};

// Where a job stands.
struct Checkpoint {
  int64_t round = 0;  // how often it has been planned or extended
  int state_version = 0;
  std::string state;
  int tasks = 0;
  std::vector<v1::Extension> extensions;
};

struct TaskRecord {
  std::string state;
  std::vector<v1::Event> events;
  double compute_seconds = 0;
};

struct RoundRecord {
  int state_version = 0;
  std::string state;
  std::vector<std::string> tasks;
  int64_t task_bytes = 0;  // of memory, for each
  std::vector<v1::Event> events;
  std::vector<std::string> result_pages;  // if there are any, the job has succeeded
  std::map<int64_t, std::string> parts;   // of the state, to add or replace
  double compute_seconds = 0;
};

constexpr uint32_t KindBit(v1::Event::KindCase kind) { return uint32_t{1} << kind; }

struct EventQuery {
  int64_t after = 0;
  uint32_t kinds = ~uint32_t{0};         // of KindBit
  size_t max_bytes = size_t{512} << 10;  // exceeded only by a batch of one event
};

struct EventBatch {
  v1::Job job;  // as of the same instant
  int64_t round = 0;
  std::vector<v1::Event> events;
  int64_t through = 0;  // where the next query should start; job.last_event if that was all
};

struct ResultPage {
  v1::Job job;
  int64_t round = 0;                 // differs between the results of an extended job
  std::optional<std::string> bytes;  // absent past the last page, and unless the job has succeeded
};

// What is said of a job that does not exist, and of another owner's.
absl::Status NoSuchJob(const std::string& id);

class JobRows;

class Store {
 public:
  // `clock` stamps the jobs.
  explicit Store(std::unique_ptr<Database> database, std::function<absl::Time()> clock = absl::Now)
      : database_(std::move(database)), clock_(std::move(clock)) {}

  Datasets datasets(const std::string& owner) { return {*database_, quota_, owner, clock_()}; }
  Queue queue() { return Queue(*database_); }

  // See Database::Health.
  absl::Status Health() { return database_->Health(); }

  // Limits what each owner keeps; 0 is no limit. Past it, a user's request is ResourceExhausted. A
  // worker's output is FailedPrecondition, since waiting would not help. Call before sharing the
  // store.
  void LimitStoredMib(int64_t mib) { quota_.set_limit(mib); }

  // Calls `listener` after each change that any process makes to a job, on any thread, until the
  // store is destroyed. Call once, before sharing the store.
  void Listen(std::function<void(const Change&)> listener);

  // What users ask for. Once these return OK, the change survives a power cut. A request id that
  // is known with another fingerprint is AlreadyExists.

  // Queues `job`, which has its id, owner, names and spec. `resolved` is that spec with its
  // defaults.
  absl::StatusOr<Acknowledgement> CreateJob(v1::Job job, const RequestKey& request,
                                            const std::optional<v1::JobSpec>& resolved = {});
  // The same for a job that has succeeded elsewhere, in the round `last`.
  absl::StatusOr<Acknowledgement> ImportJob(v1::Job job, const RequestKey& request,
                                            const RoundRecord& last);
  // Takes a job that succeeded in `round` back to running, in the given state. The store keeps its
  // result and its old state until it succeeds again.
  absl::StatusOr<Acknowledgement> ExtendJob(const std::string& id, int64_t round,
                                            const std::string& state,
                                            const v1::Extension& extension,
                                            const RequestKey& request);
  // The same, with events to log in place of an extension. Aborted if the job has moved on.
  absl::StatusOr<Acknowledgement> ReopenJob(const std::string& id, int64_t round,
                                            const std::string& state,
                                            const std::vector<v1::Event>& events,
                                            const RequestKey& request);
  // A job that has already ended stays as it is. One that was extended or reopened goes back to its
  // last success, with an error that says so. Its later events keep their numbers, but those with
  // any output are withdrawn: each becomes a progress event.
  absl::StatusOr<v1::Job> CancelJob(const std::string& id);
  // Takes a running or cancelled job to a new round with no tasks, in the state that `finish` makes
  // of its checkpoint. The draws of the round that was open are withdrawn. One that has succeeded
  // stays as it is.
  using Finisher =
      absl::FunctionRef<absl::StatusOr<std::string>(const Checkpoint&, const v1::Job&)>;
  absl::StatusOr<v1::Job> FinishJob(const std::string& id, Finisher finish);
  // Works on a full disk too.
  absl::Status DeleteJob(const std::string& id);

  // Lets `request.id` be used again, unless it has been since `earlier`.
  absl::Status ForgetRequest(const RequestKey& request, const Acknowledgement& earlier);

  // Release 1.0 kept nothing for a reopened job to go back to. If such a job is stopped, it runs
  // again from a turn TurnKey::kRewind. This does the same for those that are stored as stopped,
  // and returns their ids.
  absl::StatusOr<std::vector<std::string>> RecoverJobs();

  // Deletes the jobs that ended more than `age` ago, the datasets as old that no job uses, and what
  // dead processes left behind. Returns the number of jobs; if it is not 0, there may be more.
  absl::StatusOr<int> Expire(absl::Duration age);

  // What workers do. These survive the death of the process; what a power cut loses of them is
  // computed again, to the same bits. Each is Aborted, and changes nothing, unless the turn is
  // open: nothing is ever committed twice. A state of more than 999 MB is FailedPrecondition.

  // Takes a queued job to running and logs the events. A running job stays as it is.
  absl::Status StartJob(const TurnKey& turn, const std::vector<v1::Event>& events);
  // Unlike ReadCheckpoint, never that of a stopped job, which keeps its round but has no tasks.
  absl::StatusOr<Checkpoint> ReadTurnCheckpoint(const TurnKey& turn);
  // The state that a task starts in; or for a plan, the one that task `index` ended in.
  absl::StatusOr<std::string> ReadTask(const TurnKey& turn, int index);
  // Logs events of a round's only task before it ends. `first` counts those that it has published
  // before; any that an earlier run of it has logged are skipped.
  absl::Status Publish(const TurnKey& turn, int64_t first, const std::vector<v1::Event>& events);
  // Sets Progress.position until the next progress event, and logs nothing.
  absl::Status ShowPosition(const TurnKey& turn, const std::string& position);
  // The events enter the log as soon as those of every earlier task of the round have.
  absl::Status CommitTask(const TurnKey& turn, const TaskRecord& task);
  absl::Status CommitRound(const TurnKey& turn, const RoundRecord& next);
  // Gives the job the state to plan from. `to_start` withdraws all its rows and draws.
  absl::Status CommitRewind(const TurnKey& turn, const std::string& state, bool to_start);
  // As CancelJob does, but with an error.
  absl::Status FailJob(const TurnKey& turn, const std::string& error);

  // Reading. Jobs come without their specs.

  absl::StatusOr<std::optional<Acknowledgement>> FindRequest(const RequestKey& request);
  absl::StatusOr<v1::Job> ReadJob(const std::string& id);
  // The first is the spec that the job runs on, and the second is without the resolved defaults.
  absl::StatusOr<v1::JobSpec> ReadSpec(const std::string& id);
  absl::StatusOr<v1::JobSpec> ReadSubmittedSpec(const std::string& id);
  // Newest first, from the one before the given position.
  absl::StatusOr<JobPage> ListJobs(const std::string& owner, int64_t before, int limit);
  absl::StatusOr<JobPage> ListRunningJobs();
  absl::StatusOr<std::map<v1::JobState, int64_t>> CountJobs();
  // Those queued or running, by owner.
  absl::StatusOr<std::map<std::string, int64_t>> CountUnfinishedJobs();
  absl::StatusOr<Checkpoint> ReadCheckpoint(const std::string& id);
  // A part of the state of the checkpoint in `round`. Aborted if the job has moved on.
  absl::StatusOr<std::string> ReadPart(const std::string& id, int64_t round, int64_t number);
  absl::StatusOr<EventBatch> ReadEvents(const std::string& id, const EventQuery& query);
  absl::StatusOr<ResultPage> ReadResultPage(const std::string& id, int index);

 private:
  template <typename T>
  absl::StatusOr<T> Read(const std::string& id,
                         absl::FunctionRef<absl::StatusOr<T>(const JobRows&)> read);
  absl::StatusOr<v1::Job> Alter(const std::string& id, Access access,
                                absl::FunctionRef<absl::Status(JobRows&)> change);
  absl::Status InTurn(const TurnKey& turn, absl::FunctionRef<absl::Status(JobRows&)> change);
  // The same, for a change that counts against the owner's quota.
  absl::Status AddInTurn(const TurnKey& turn, absl::FunctionRef<absl::Status(JobRows&)> change);
  // Makes a change unless the request is known.
  absl::StatusOr<Acknowledgement> Once(
      const RequestKey& request, absl::FunctionRef<absl::StatusOr<JobRows>(Transaction&)> change);

  const std::unique_ptr<Database> database_;
  const std::function<absl::Time()> clock_;
  StorageQuota quota_;
};

}  // namespace motes::server

#endif  // SERVER_STORE_STORE_H_
