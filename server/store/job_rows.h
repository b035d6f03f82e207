// The rows of one job, for the length of one transaction. The functions that share a name with one
// of Store's keep its contract.
#ifndef SERVER_STORE_JOB_ROWS_H_
#define SERVER_STORE_JOB_ROWS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/store/database.h"
#include "server/store/store.h"

namespace motes::server {

// DataLoss if the bytes are not such a message.
absl::Status ParseSaved(std::string_view bytes, google::protobuf::MessageLite& message);

class JobRows {
 public:
  // `now` is the time of whatever happens to the job in this transaction. A change needs `lock`.
  static absl::StatusOr<JobRows> Find(Transaction& sql, const std::string& id, absl::Time now,
                                      bool lock);
  static absl::StatusOr<JobRows> Create(Transaction& sql, v1::Job job,
                                        const std::optional<v1::JobSpec>& resolved, absl::Time now);

  const v1::Job& job() const { return job_; }
  absl::Status ExpectOpen(const TurnKey& turn) const;
  // Counts what has been written through this object against the quota of the job's owner.
  absl::Status Charge(StorageQuota& quota) const;

  // Call Save after any of these.
  absl::Status Start(const std::vector<v1::Event>& events);
  absl::Status Publish(int64_t first, const std::vector<v1::Event>& events);
  void ShowPosition(const std::string& position) {
    job_.mutable_progress()->set_position(position);
  }
  absl::Status CommitTask(int index, const TaskRecord& task);
  absl::Status CommitRound(const RoundRecord& next);
  absl::Status Extend(int64_t round, const std::string& state, const v1::Extension& extension);
  absl::Status Reopen(int64_t round, const std::string& state,
                      const std::vector<v1::Event>& events);
  absl::Status Stop(const std::optional<std::string>& error);
  absl::Status Finish(Store::Finisher finish);
  // Aborted unless the job is stopped. Requires that it has succeeded before.
  absl::Status Recover();
  absl::Status CommitRewind(const std::string& state, bool to_start);
  void Save();

  void Remember(const RequestKey& request);

  absl::StatusOr<v1::JobSpec> ReadSpec(bool resolved) const;
  absl::StatusOr<Checkpoint> ReadCheckpoint() const;
  absl::StatusOr<std::string> ReadTask(int index) const;
  absl::StatusOr<std::string> ReadPart(int64_t round, int64_t number) const;
  absl::StatusOr<EventBatch> ReadEvents(const EventQuery& query) const;
  ResultPage ReadResultPage(int index) const;

 private:
  JobRows(Transaction& sql, absl::Time now)
      : sql_(&sql), now_(now), blob_bytes_before_(sql.blob_bytes()) {}

  void OpenTurn(int task);
  void CloseTurn(int task, double seconds);
  void DropTurns();
  std::optional<int64_t> FirstOpenTask() const;
  void Use(const std::string& dataset_id);
  absl::Status Log(const v1::Event& event);
  absl::Status LogWaitingEvents(int64_t before_task);
  void ReplaceTasks(const std::vector<std::string>& tasks);
  // The number of the job's last success in its log. DataLoss if there is none.
  absl::StatusOr<int64_t> LastSuccess() const;
  void Withdraw(int64_t after_event, uint32_t kinds);
  void SetResultAside();
  // False if none was set aside.
  bool PutResultBack();

  Transaction* sql_;
  absl::Time now_;
  int64_t blob_bytes_before_;
  int64_t key_ = 0;
  int64_t round_ = 0;
  int64_t published_ = 0;     // in this round
  int64_t bytes_logged_ = 0;  // in this transaction
  int64_t micros_used_ = 0;   // likewise, beyond what was charged in advance
  bool stopped_ = false;      // likewise
  v1::Job job_;
};

}  // namespace motes::server

#endif  // SERVER_STORE_JOB_ROWS_H_
