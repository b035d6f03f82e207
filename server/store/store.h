// Everything that outlives the process: datasets, jobs, their saved states, logs and results.
//
// Thread-safe. Each call that changes a job is one transaction. A call that names an unknown job
// or dataset is NotFound. A full disk is ResourceExhausted, and changes nothing.
#ifndef SERVER_STORE_STORE_H_
#define SERVER_STORE_STORE_H_

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "motes/v1/job.pb.h"

namespace motes::server {

// What makes a request safe to repeat. An empty id matches nothing.
struct RequestKey {
  std::string id;
  std::string fingerprint;  // of the rest of the request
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
  std::vector<int> open_tasks;
  std::vector<v1::Extension> extensions;
};

struct TaskRecord {
  int index = 0;
  std::string state;
  std::vector<v1::Event> events;
  double compute_seconds = 0;
};

struct RoundRecord {
  int state_version = 0;
  std::string state;
  std::vector<std::string> tasks;
  std::vector<v1::Event> events;
  std::vector<std::string> result_pages;  // if there are any, the job has succeeded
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
  std::vector<v1::Event> events;
  int64_t through = 0;  // where the next query should start; job.last_event if that was all
};

struct ResultPage {
  v1::Job job;
  int64_t round = 0;                 // differs between the results of an extended job
  std::optional<std::string> bytes;  // absent past the last page, and unless the job has succeeded
};

class Store {
 public:
  virtual ~Store() = default;

  // Calls `listener` after each change to a job, on any thread. Call before sharing the store.
  virtual void Listen(std::function<void(const std::string& job_id)> listener) = 0;

  // `id` is a hash of the content, so that storing it again changes nothing.
  virtual absl::Status PutDataset(const std::string& id, std::string_view content) = 0;
  virtual absl::StatusOr<std::string> ReadDataset(const std::string& id) = 0;

  // What users ask for. Once these return OK, the change survives a power cut. A request id that
  // is known with another fingerprint is AlreadyExists.

  // Queues `job`, which has its id, names and spec.
  virtual absl::StatusOr<Acknowledgement> CreateJob(v1::Job job, const RequestKey& request) = 0;
  // Takes a job that succeeded in `round` back to running, in the given state.
  virtual absl::StatusOr<Acknowledgement> ExtendJob(const std::string& id, int64_t round,
                                                    const std::string& state,
                                                    const v1::Extension& extension,
                                                    const RequestKey& request) = 0;
  // The same, with events to log in place of an extension. Aborted if the job has moved on.
  virtual absl::StatusOr<Acknowledgement> ReopenJob(const std::string& id, int64_t round,
                                                    const std::string& state,
                                                    const std::vector<v1::Event>& events,
                                                    const RequestKey& request) = 0;
  // Cancels a job, or with an error fails it. One that has already ended stays as it is.
  virtual absl::StatusOr<v1::Job> StopJob(const std::string& id,
                                          const std::optional<std::string>& error) = 0;
  virtual absl::Status DeleteJob(const std::string& id) = 0;

  // What workers do. These survive the death of the process; what a power cut loses of them is
  // computed again, to the same bits. Each is Aborted, and changes nothing, if the job has ended,
  // is past `round`, or has that work already: nothing is ever committed twice.

  // Takes a queued job to running and logs the events. A running job stays as it is.
  virtual absl::Status StartJob(const std::string& id, const std::vector<v1::Event>& events) = 0;
  // Logs events of a round's only task before it ends. `first` counts those that it has published
  // before; any that an earlier run of it has logged are skipped.
  virtual absl::Status Publish(const std::string& id, int64_t round, int64_t first,
                               const std::vector<v1::Event>& events) = 0;
  // The events enter the log as soon as those of every earlier task of the round have.
  virtual absl::Status CommitTask(const std::string& id, int64_t round, const TaskRecord& task) = 0;
  // Replaces `round`, which must have no open task, by the next one.
  virtual absl::Status CommitRound(const std::string& id, int64_t round,
                                   const RoundRecord& next) = 0;

  // Reading. Jobs come without their specs.

  virtual absl::StatusOr<std::optional<Acknowledgement>> FindRequest(const RequestKey& request) = 0;
  virtual absl::StatusOr<v1::Job> ReadJob(const std::string& id) = 0;
  virtual absl::StatusOr<v1::JobSpec> ReadSpec(const std::string& id) = 0;
  // Newest first, from the one before the given position.
  virtual absl::StatusOr<JobPage> ListJobs(int64_t before, int limit) = 0;
  virtual absl::StatusOr<std::map<v1::JobState, int64_t>> CountJobs() = 0;
  // The ids of those queued or running, oldest first.
  virtual absl::StatusOr<std::vector<std::string>> ListUnfinishedJobs() = 0;
  virtual absl::StatusOr<Checkpoint> ReadCheckpoint(const std::string& id) = 0;
  // The state that a task of the current round starts in or, once committed, ended in.
  virtual absl::StatusOr<std::string> ReadTask(const std::string& id, int index) = 0;
  virtual absl::StatusOr<EventBatch> ReadEvents(const std::string& id, const EventQuery& query) = 0;
  virtual absl::StatusOr<ResultPage> ReadResultPage(const std::string& id, int index) = 0;
};

}  // namespace motes::server

#endif  // SERVER_STORE_STORE_H_
