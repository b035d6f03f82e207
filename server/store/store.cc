#include "server/store/store.h"

#include <algorithm>
#include <utility>

#include "core/status_macros.h"
#include "server/store/deletion.h"
#include "server/store/job_rows.h"

namespace motes::server {
namespace {

// No upload takes longer, nor the submission that follows it.
constexpr absl::Duration kLongestUpload = absl::Hours(24);
constexpr int kMostJobsExpiredAtOnce = 20;

absl::StatusOr<std::optional<Acknowledgement>> Recall(Transaction& sql, const RequestKey& request) {
  const SqlRows rows = sql.Run(
      "SELECT fingerprint, summary, last_event FROM requests JOIN jobs USING (job) "
      "WHERE requests.owner = ? AND requests.id = ?",
      request.owner, request.id);
  if (rows.empty()) return std::nullopt;
  if (rows[0][0].bytes != request.fingerprint) {
    return absl::AlreadyExistsError("request_id '" + request.id +
                                    "' has been used for a different request");
  }
  v1::Job job;
  RETURN_IF_ERROR(ParseSaved(rows[0][1].bytes, job));
  return Acknowledgement{std::move(job), true, rows[0][2].integer};
}

absl::StatusOr<JobPage> PageOf(const SqlRows& rows) {
  JobPage page;
  for (const SqlRow& row : rows) {
    page.positions.push_back(row[0].integer);
    RETURN_IF_ERROR(ParseSaved(row[1].bytes, page.jobs.emplace_back()));
  }
  return page;
}

}  // namespace

absl::Status NoSuchJob(const std::string& id) {
  return absl::NotFoundError("there is no job '" + id + "'");
}

void Store::Listen(std::function<void(const Change&)> listener) {
  database_->Listen([listener = std::move(listener)](const std::string& message) {
    listener(Change::Decode(message));
  });
}

template <typename T>
absl::StatusOr<T> Store::Read(const std::string& id,
                              absl::FunctionRef<absl::StatusOr<T>(const JobRows&)> read) {
  return database_->Get<T>(Access::kRead, [&](Transaction& sql) -> absl::StatusOr<T> {
    ASSIGN_OR_RETURN(const JobRows rows, JobRows::Find(sql, id, clock_(), /*lock=*/false));
    return read(rows);
  });
}

absl::StatusOr<v1::Job> Store::Alter(const std::string& id, Access access,
                                     absl::FunctionRef<absl::Status(JobRows&)> change) {
  return database_->Get<v1::Job>(access, [&](Transaction& sql) -> absl::StatusOr<v1::Job> {
    ASSIGN_OR_RETURN(JobRows rows, JobRows::Find(sql, id, clock_(), /*lock=*/true));
    RETURN_IF_ERROR(change(rows));
    rows.Save();
    return rows.job();
  });
}

absl::Status Store::InTurn(const TurnKey& turn, absl::FunctionRef<absl::Status(JobRows&)> change) {
  const auto if_open = [&](JobRows& rows) {
    RETURN_IF_ERROR(rows.ExpectOpen(turn));
    return change(rows);
  };
  return Alter(turn.job_id, Access::kWork, if_open).status();
}

absl::Status Store::AddInTurn(const TurnKey& turn,
                              absl::FunctionRef<absl::Status(JobRows&)> change) {
  return database_->Transact(Access::kWork, [&](Transaction& sql) -> absl::Status {
    ASSIGN_OR_RETURN(JobRows rows, JobRows::Find(sql, turn.job_id, clock_(), /*lock=*/true));
    RETURN_IF_ERROR(rows.ExpectOpen(turn));
    RETURN_IF_ERROR(change(rows));
    rows.Save();
    const absl::Status charged = rows.Charge(quota_);
    return charged.ok() ? charged : absl::FailedPreconditionError(charged.message());
  });
}

absl::StatusOr<Acknowledgement> Store::Once(
    const RequestKey& request, absl::FunctionRef<absl::StatusOr<JobRows>(Transaction&)> change) {
  return database_->Get<Acknowledgement>(
      Access::kPromise, [&](Transaction& sql) -> absl::StatusOr<Acknowledgement> {
        if (!request.id.empty()) sql.Exclude(request.owner + " " + request.id);
        ASSIGN_OR_RETURN(const std::optional<Acknowledgement> earlier, Recall(sql, request));
        if (earlier.has_value()) return *earlier;
        ASSIGN_OR_RETURN(JobRows rows, change(sql));
        rows.Save();
        RETURN_IF_ERROR(rows.Charge(quota_));
        rows.Remember(request);
        return Acknowledgement{rows.job(), false, rows.job().last_event()};
      });
}

absl::StatusOr<Acknowledgement> Store::CreateJob(v1::Job job, const RequestKey& request,
                                                 const std::optional<v1::JobSpec>& resolved) {
  return Once(request, [&](Transaction& sql) {
    return JobRows::Create(sql, std::move(job), resolved, clock_());
  });
}

absl::StatusOr<Acknowledgement> Store::ImportJob(v1::Job job, const RequestKey& request,
                                                 const RoundRecord& last) {
  return Once(request, [&](Transaction& sql) -> absl::StatusOr<JobRows> {
    ASSIGN_OR_RETURN(JobRows rows, JobRows::Create(sql, job, std::nullopt, clock_()));
    RETURN_IF_ERROR(rows.Start({}));
    RETURN_IF_ERROR(rows.CommitRound(last));
    return rows;
  });
}

absl::StatusOr<Acknowledgement> Store::ExtendJob(const std::string& id, int64_t round,
                                                 const std::string& state,
                                                 const v1::Extension& extension,
                                                 const RequestKey& request) {
  return Once(request, [&](Transaction& sql) -> absl::StatusOr<JobRows> {
    ASSIGN_OR_RETURN(JobRows rows, JobRows::Find(sql, id, clock_(), /*lock=*/true));
    RETURN_IF_ERROR(rows.Extend(round, state, extension));
    return rows;
  });
}

absl::StatusOr<Acknowledgement> Store::ReopenJob(const std::string& id, int64_t round,
                                                 const std::string& state,
                                                 const std::vector<v1::Event>& events,
                                                 const RequestKey& request) {
  return Once(request, [&](Transaction& sql) -> absl::StatusOr<JobRows> {
    ASSIGN_OR_RETURN(JobRows rows, JobRows::Find(sql, id, clock_(), /*lock=*/true));
    RETURN_IF_ERROR(rows.Reopen(round, state, events));
    return rows;
  });
}

absl::StatusOr<v1::Job> Store::CancelJob(const std::string& id) {
  return Alter(id, Access::kPromise, [](JobRows& rows) { return rows.Stop(std::nullopt); });
}

absl::StatusOr<v1::Job> Store::FinishJob(const std::string& id, Finisher finish) {
  return Alter(id, Access::kPromise, [&](JobRows& rows) { return rows.Finish(finish); });
}

absl::Status Store::DeleteJob(const std::string& id) {
  const auto find = [&](Transaction& sql) {
    const int64_t job = sql.ReadInteger("SELECT job FROM jobs WHERE id = ? FOR UPDATE", id);
    if (job != 0) sql.Announce(Change{.kind = Change::kStopped, .job_id = id}.Encode());
    return job;
  };
  ASSIGN_OR_RETURN(const bool found, DeleteFoundJob(*database_, find));
  if (!found) return NoSuchJob(id);
  database_->Reclaim();
  return absl::OkStatus();
}

absl::Status Store::ForgetRequest(const RequestKey& request, const Acknowledgement& earlier) {
  return database_->Transact(Access::kPromise, [&](Transaction& sql) {
    sql.Run("DELETE FROM requests WHERE owner = ? AND id = ? AND last_event = ?", request.owner,
            request.id, earlier.last_event);
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<std::string>> Store::RecoverJobs() {
  ASSIGN_OR_RETURN(
      const SqlRows stopped, database_->Get<SqlRows>(Access::kRead, [](Transaction& sql) {
        return sql.Run("SELECT id FROM jobs WHERE opened > 0 AND state IN (?, ?) ORDER BY job",
                       v1::JOB_STATE_FAILED, v1::JOB_STATE_CANCELLED);
      }));
  std::vector<std::string> ids;
  for (const SqlRow& row : stopped) {
    const absl::Status status =
        Alter(row[0].bytes, Access::kWork, [](JobRows& rows) { return rows.Recover(); }).status();
    // Another process may have recovered or deleted it first.
    if (absl::IsAborted(status) || absl::IsNotFound(status)) continue;
    RETURN_IF_ERROR(status);
    ids.push_back(row[0].bytes);
  }
  return ids;
}

absl::StatusOr<int> Store::Expire(absl::Duration age) {
  const absl::Time now = clock_();
  int jobs = 0;
  for (; jobs < kMostJobsExpiredAtOnce; ++jobs) {
    ASSIGN_OR_RETURN(const bool found, DeleteOldJob(*database_, now - age));
    if (!found) break;
  }
  if (jobs > 0) return jobs;
  RETURN_IF_ERROR(
      DeleteOldDatasets(*database_, now - std::max(age, kLongestUpload), now - kLongestUpload));
  database_->Reclaim();
  RETURN_IF_ERROR(database_->Transact(Access::kNote, [](Transaction& sql) {
    sql.Run("DELETE FROM leases WHERE deadline < NOW_MS");
    return absl::OkStatus();
  }));
  return 0;
}

absl::Status Store::StartJob(const TurnKey& turn, const std::vector<v1::Event>& events) {
  return InTurn(turn, [&](JobRows& rows) { return rows.Start(events); });
}

absl::StatusOr<Checkpoint> Store::ReadTurnCheckpoint(const TurnKey& turn) {
  return Read<Checkpoint>(turn.job_id, [&](const JobRows& rows) -> absl::StatusOr<Checkpoint> {
    RETURN_IF_ERROR(rows.ExpectOpen(turn));
    return rows.ReadCheckpoint();
  });
}

absl::StatusOr<std::string> Store::ReadTask(const TurnKey& turn, int index) {
  return Read<std::string>(turn.job_id, [&](const JobRows& rows) -> absl::StatusOr<std::string> {
    RETURN_IF_ERROR(rows.ExpectOpen(turn));
    return rows.ReadTask(index);
  });
}

absl::Status Store::Publish(const TurnKey& turn, int64_t first,
                            const std::vector<v1::Event>& events) {
  return AddInTurn(turn, [&](JobRows& rows) { return rows.Publish(first, events); });
}

absl::Status Store::ShowPosition(const TurnKey& turn, const std::string& position) {
  return InTurn(turn, [&](JobRows& rows) {
    rows.ShowPosition(position);
    return absl::OkStatus();
  });
}

absl::Status Store::CommitTask(const TurnKey& turn, const TaskRecord& task) {
  return AddInTurn(turn, [&](JobRows& rows) { return rows.CommitTask(turn.task, task); });
}

absl::Status Store::CommitRound(const TurnKey& turn, const RoundRecord& next) {
  return AddInTurn(turn, [&](JobRows& rows) { return rows.CommitRound(next); });
}

absl::Status Store::CommitRewind(const TurnKey& turn, const std::string& state, bool to_start) {
  return InTurn(turn, [&](JobRows& rows) { return rows.CommitRewind(state, to_start); });
}

absl::Status Store::FailJob(const TurnKey& turn, const std::string& error) {
  return InTurn(turn, [&](JobRows& rows) { return rows.Stop(error); });
}

absl::StatusOr<std::optional<Acknowledgement>> Store::FindRequest(const RequestKey& request) {
  if (request.id.empty()) return std::nullopt;
  return database_->Get<std::optional<Acknowledgement>>(
      Access::kRead, [&](Transaction& sql) { return Recall(sql, request); });
}

absl::StatusOr<v1::Job> Store::ReadJob(const std::string& id) {
  return Read<v1::Job>(id, [](const JobRows& rows) { return rows.job(); });
}

absl::StatusOr<v1::JobSpec> Store::ReadSpec(const std::string& id) {
  return Read<v1::JobSpec>(id,
                           [](const JobRows& rows) { return rows.ReadSpec(/*resolved=*/true); });
}

absl::StatusOr<v1::JobSpec> Store::ReadSubmittedSpec(const std::string& id) {
  return Read<v1::JobSpec>(id,
                           [](const JobRows& rows) { return rows.ReadSpec(/*resolved=*/false); });
}

absl::StatusOr<JobPage> Store::ListJobs(const std::string& owner, int64_t before, int limit) {
  return database_->Get<JobPage>(Access::kRead, [&](Transaction& sql) {
    return PageOf(sql.Run(
        "SELECT job, summary FROM jobs WHERE owner = ? AND job < ? ORDER BY job DESC LIMIT ?",
        owner, before, limit));
  });
}

absl::StatusOr<JobPage> Store::ListRunningJobs() {
  return database_->Get<JobPage>(Access::kRead, [](Transaction& sql) {
    return PageOf(sql.Run("SELECT job, summary FROM jobs WHERE ended = 0 AND state = ?",
                          v1::JOB_STATE_RUNNING));
  });
}

absl::StatusOr<std::map<v1::JobState, int64_t>> Store::CountJobs() {
  return database_->Get<std::map<v1::JobState, int64_t>>(Access::kRead, [](Transaction& sql) {
    std::map<v1::JobState, int64_t> counts;
    for (const SqlRow& row :
         sql.Run("SELECT state, count(*) FROM jobs WHERE state <> 0 GROUP BY state"))
      counts[static_cast<v1::JobState>(row[0].integer)] = row[1].integer;
    return counts;
  });
}

absl::StatusOr<std::map<std::string, int64_t>> Store::CountUnfinishedJobs() {
  return database_->Get<std::map<std::string, int64_t>>(Access::kRead, [](Transaction& sql) {
    std::map<std::string, int64_t> counts;
    for (const SqlRow& row :
         sql.Run("SELECT owner, count(*) FROM jobs WHERE ended = 0 GROUP BY owner"))
      counts[row[0].bytes] = row[1].integer;
    return counts;
  });
}

absl::StatusOr<Checkpoint> Store::ReadCheckpoint(const std::string& id) {
  return Read<Checkpoint>(id, [](const JobRows& rows) { return rows.ReadCheckpoint(); });
}

absl::StatusOr<std::string> Store::ReadPart(const std::string& id, int64_t round, int64_t number) {
  return Read<std::string>(id, [&](const JobRows& rows) { return rows.ReadPart(round, number); });
}

absl::StatusOr<EventBatch> Store::ReadEvents(const std::string& id, const EventQuery& query) {
  return Read<EventBatch>(id, [&](const JobRows& rows) { return rows.ReadEvents(query); });
}

absl::StatusOr<ResultPage> Store::ReadResultPage(const std::string& id, int index) {
  return Read<ResultPage>(id, [&](const JobRows& rows) { return rows.ReadResultPage(index); });
}

}  // namespace motes::server
