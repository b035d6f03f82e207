// The rows of one job in the SQLite store, for the length of one transaction. The functions that
// share a name with one of Store's keep its contract.
#ifndef SERVER_STORE_SQLITE_JOB_H_
#define SERVER_STORE_SQLITE_JOB_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/store/sqlite.h"
#include "server/store/store.h"

namespace motes::server {

// DataLoss if the bytes are not such a message.
absl::Status ParseSaved(std::string_view bytes, google::protobuf::MessageLite& message);

class SqliteJob {
 public:
  // `now` is the time of whatever happens to the job in this transaction.
  static absl::StatusOr<SqliteJob> Find(Sqlite& database, const std::string& id, absl::Time now);
  static absl::StatusOr<SqliteJob> Create(Sqlite& database, v1::Job job, absl::Time now);

  const v1::Job& job() const { return job_; }

  // Call Save after any of these.
  absl::Status Start(const std::vector<v1::Event>& events);
  absl::Status Publish(int64_t round, int64_t first, const std::vector<v1::Event>& events);
  absl::Status CommitTask(int64_t round, const TaskRecord& task);
  absl::Status CommitRound(int64_t round, const RoundRecord& next);
  absl::Status Extend(int64_t round, const std::string& state, const v1::Extension& extension);
  absl::Status Reopen(int64_t round, const std::string& state,
                      const std::vector<v1::Event>& events);
  absl::Status Stop(const std::optional<std::string>& error);
  void Save();

  void Remember(const RequestKey& request);
  void Delete();

  absl::StatusOr<v1::JobSpec> ReadSpec() const;
  absl::StatusOr<Checkpoint> ReadCheckpoint() const;
  absl::StatusOr<std::string> ReadTask(int index) const;
  absl::StatusOr<EventBatch> ReadEvents(const EventQuery& query) const;
  ResultPage ReadResultPage(int index) const;

 private:
  SqliteJob(Sqlite& database, absl::Time now) : database_(&database), now_(now) {}

  absl::Status ExpectRunning(int64_t round) const;
  std::optional<int64_t> FirstOpenTask() const;
  absl::Status Log(const v1::Event& event);
  absl::Status LogWaitingEvents(int64_t before_task);
  void ReplaceTasks(const std::vector<std::string>& tasks);

  Sqlite* database_;
  absl::Time now_;
  int64_t position_ = 0;
  int64_t round_ = 0;
  int64_t published_ = 0;  // in this round
  v1::Job job_;
};

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_JOB_H_
