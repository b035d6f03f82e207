#include "server/store/sqlite_store.h"

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/status_macros.h"
#include "server/store/sqlite.h"
#include "server/store/sqlite_job.h"
#include "server/store/sqlite_schema.h"

namespace motes::server {
namespace {

using Survives = Sqlite::Survives;

// Datasets go in and out in parts, a transaction each, so that a large one holds up nobody.
constexpr size_t kPartBytes = size_t{2} << 20;

class SqliteStore final : public Store {
 public:
  SqliteStore(std::unique_ptr<Sqlite> database, std::function<absl::Time()> clock)
      : database_(std::move(database)), clock_(std::move(clock)) {}

  void Listen(std::function<void(const std::string&)> listener) override {
    listener_ = std::move(listener);
  }

  absl::Status PutDataset(const std::string& id, std::string_view content) override {
    if (DatasetSize(id).ok()) return absl::OkStatus();
    for (size_t start = 0; start < content.size(); start += kPartBytes) {
      RETURN_IF_ERROR(database_->Transact(Survives::kCrash, [&] {
        database_->Execute("INSERT INTO dataset_parts VALUES (?, ?, ?) ON CONFLICT DO NOTHING", id,
                           start, Sqlite::Blob{content.substr(start, kPartBytes)});
        return absl::OkStatus();
      }));
    }
    return database_->Transact(Survives::kPowerCut, [&] {
      database_->Execute("INSERT INTO datasets VALUES (?, ?) ON CONFLICT DO NOTHING", id,
                         content.size());
      return absl::OkStatus();
    });
  }

  absl::StatusOr<std::string> ReadDataset(const std::string& id) override {
    ASSIGN_OR_RETURN(const size_t size, DatasetSize(id));
    std::string content;
    content.reserve(size);
    while (content.size() < size) {
      RETURN_IF_ERROR(database_->Transact(Survives::kCrash, [&] {
        Sqlite::Rows rows = database_->Query(
            "SELECT bytes FROM dataset_parts WHERE dataset = ? AND start = ?", id, content.size());
        const std::string_view part = rows.Next() ? rows.Bytes(0) : "";
        content.append(part);
        return part.empty() ? absl::DataLossError("the store lacks part of dataset " + id)
                            : absl::OkStatus();
      }));
    }
    return content;
  }

  absl::StatusOr<Acknowledgement> CreateJob(v1::Job job, const RequestKey& request) override {
    return Once(request, [&] { return SqliteJob::Create(*database_, std::move(job), clock_()); });
  }

  absl::StatusOr<Acknowledgement> ExtendJob(const std::string& id, int64_t round,
                                            const std::string& state,
                                            const v1::Extension& extension,
                                            const RequestKey& request) override {
    return Once(request, [&]() -> absl::StatusOr<SqliteJob> {
      ASSIGN_OR_RETURN(SqliteJob rows, Find(id));
      RETURN_IF_ERROR(rows.Extend(round, state, extension));
      return rows;
    });
  }

  absl::StatusOr<Acknowledgement> ReopenJob(const std::string& id, int64_t round,
                                            const std::string& state,
                                            const std::vector<v1::Event>& events,
                                            const RequestKey& request) override {
    return Once(request, [&]() -> absl::StatusOr<SqliteJob> {
      ASSIGN_OR_RETURN(SqliteJob rows, Find(id));
      RETURN_IF_ERROR(rows.Reopen(round, state, events));
      return rows;
    });
  }

  absl::StatusOr<v1::Job> StopJob(const std::string& id,
                                  const std::optional<std::string>& error) override {
    return Change(id, Survives::kPowerCut, [&](SqliteJob& rows) { return rows.Stop(error); });
  }

  absl::Status DeleteJob(const std::string& id) override {
    const auto remove = [](SqliteJob& rows) {
      rows.Delete();
      return absl::OkStatus();
    };
    return Change(id, Survives::kPowerCut, remove).status();
  }

  absl::Status StartJob(const std::string& id, const std::vector<v1::Event>& events) override {
    const auto start = [&](SqliteJob& rows) { return rows.Start(events); };
    return Change(id, Survives::kCrash, start).status();
  }

  absl::Status Publish(const std::string& id, int64_t round, int64_t first,
                       const std::vector<v1::Event>& events) override {
    const auto publish = [&](SqliteJob& rows) { return rows.Publish(round, first, events); };
    return Change(id, Survives::kCrash, publish).status();
  }

  absl::Status CommitTask(const std::string& id, int64_t round, const TaskRecord& task) override {
    const auto commit = [&](SqliteJob& rows) { return rows.CommitTask(round, task); };
    return Change(id, Survives::kCrash, commit).status();
  }

  absl::Status CommitRound(const std::string& id, int64_t round, const RoundRecord& next) override {
    const auto commit = [&](SqliteJob& rows) { return rows.CommitRound(round, next); };
    return Change(id, Survives::kCrash, commit).status();
  }

  absl::StatusOr<std::optional<Acknowledgement>> FindRequest(const RequestKey& request) override {
    return Transact<std::optional<Acknowledgement>>(Survives::kCrash,
                                                    [&] { return Recall(request); });
  }

  absl::StatusOr<v1::Job> ReadJob(const std::string& id) override {
    return Read<v1::Job>(id, [](const SqliteJob& rows) { return rows.job(); });
  }

  absl::StatusOr<v1::JobSpec> ReadSpec(const std::string& id) override {
    return Read<v1::JobSpec>(id, [](const SqliteJob& rows) { return rows.ReadSpec(); });
  }

  absl::StatusOr<JobPage> ListJobs(int64_t before, int limit) override {
    return Transact<JobPage>(Survives::kCrash, [&]() -> absl::StatusOr<JobPage> {
      JobPage page;
      Sqlite::Rows rows = database_->Query(
          "SELECT position, job FROM jobs WHERE position < ? ORDER BY position DESC LIMIT ?",
          before, limit);
      while (rows.Next()) {
        page.positions.push_back(rows.Integer(0));
        RETURN_IF_ERROR(ParseSaved(rows.Bytes(1), page.jobs.emplace_back()));
      }
      return page;
    });
  }

  absl::StatusOr<std::map<v1::JobState, int64_t>> CountJobs() override {
    return Transact<std::map<v1::JobState, int64_t>>(Survives::kCrash, [&] {
      std::map<v1::JobState, int64_t> counts;
      Sqlite::Rows rows = database_->Query("SELECT state, count(*) FROM jobs GROUP BY state");
      while (rows.Next()) counts[static_cast<v1::JobState>(rows.Integer(0))] = rows.Integer(1);
      return counts;
    });
  }

  absl::StatusOr<std::vector<std::string>> ListUnfinishedJobs() override {
    return Transact<std::vector<std::string>>(Survives::kCrash, [&] {
      std::vector<std::string> ids;
      Sqlite::Rows rows =
          database_->Query("SELECT id FROM jobs WHERE state IN (?, ?) ORDER BY position",
                           int64_t{v1::JOB_STATE_QUEUED}, int64_t{v1::JOB_STATE_RUNNING});
      while (rows.Next()) ids.emplace_back(rows.Bytes(0));
      return ids;
    });
  }

  absl::StatusOr<Checkpoint> ReadCheckpoint(const std::string& id) override {
    return Read<Checkpoint>(id, [](const SqliteJob& rows) { return rows.ReadCheckpoint(); });
  }

  absl::StatusOr<std::string> ReadTask(const std::string& id, int index) override {
    return Read<std::string>(id, [&](const SqliteJob& rows) { return rows.ReadTask(index); });
  }

  absl::StatusOr<EventBatch> ReadEvents(const std::string& id, const EventQuery& query) override {
    return Read<EventBatch>(id, [&](const SqliteJob& rows) { return rows.ReadEvents(query); });
  }

  absl::StatusOr<ResultPage> ReadResultPage(const std::string& id, int index) override {
    return Read<ResultPage>(id, [&](const SqliteJob& rows) { return rows.ReadResultPage(index); });
  }

 private:
  template <typename T>
  absl::StatusOr<T> Transact(Survives survives, absl::FunctionRef<absl::StatusOr<T>()> body) {
    absl::StatusOr<T> result;
    RETURN_IF_ERROR(database_->Transact(survives, [&] {
      result = body();
      return result.status();
    }));
    return result;
  }

  template <typename T>
  absl::StatusOr<T> Read(const std::string& id,
                         absl::FunctionRef<absl::StatusOr<T>(const SqliteJob&)> read) {
    return Transact<T>(Survives::kCrash, [&]() -> absl::StatusOr<T> {
      ASSIGN_OR_RETURN(const SqliteJob rows, Find(id));
      return read(rows);
    });
  }

  absl::StatusOr<v1::Job> Change(const std::string& id, Survives survives,
                                 absl::FunctionRef<absl::Status(SqliteJob&)> change) {
    absl::StatusOr<v1::Job> job = Transact<v1::Job>(survives, [&]() -> absl::StatusOr<v1::Job> {
      ASSIGN_OR_RETURN(SqliteJob rows, Find(id));
      RETURN_IF_ERROR(change(rows));
      rows.Save();
      return rows.job();
    });
    if (job.ok()) listener_(id);
    return job;
  }

  // Makes a change unless the request is known.
  absl::StatusOr<Acknowledgement> Once(const RequestKey& request,
                                       absl::FunctionRef<absl::StatusOr<SqliteJob>()> change) {
    absl::StatusOr<Acknowledgement> done =
        Transact<Acknowledgement>(Survives::kPowerCut, [&]() -> absl::StatusOr<Acknowledgement> {
          ASSIGN_OR_RETURN(const std::optional<Acknowledgement> earlier, Recall(request));
          if (earlier.has_value()) return *earlier;
          ASSIGN_OR_RETURN(SqliteJob rows, change());
          rows.Save();
          rows.Remember(request);
          return Acknowledgement{rows.job(), false, rows.job().last_event()};
        });
    if (done.ok()) listener_(done->job.id());
    return done;
  }

  absl::StatusOr<SqliteJob> Find(const std::string& id) {
    return SqliteJob::Find(*database_, id, clock_());
  }

  absl::StatusOr<std::optional<Acknowledgement>> Recall(const RequestKey& request) {
    Sqlite::Rows rows = database_->Query(
        "SELECT fingerprint, jobs.job, last_event FROM requests JOIN jobs ON position = "
        "requests.job "
        "WHERE requests.id = ?",
        request.id);
    if (!rows.Next()) return std::nullopt;
    if (rows.Bytes(0) != request.fingerprint) {
      return absl::AlreadyExistsError("request_id '" + request.id +
                                      "' has been used for a different request");
    }
    v1::Job job;
    RETURN_IF_ERROR(ParseSaved(rows.Bytes(1), job));
    return Acknowledgement{std::move(job), true, rows.Integer(2)};
  }

  absl::StatusOr<size_t> DatasetSize(const std::string& id) {
    return Transact<size_t>(Survives::kCrash, [&]() -> absl::StatusOr<size_t> {
      Sqlite::Rows rows = database_->Query("SELECT size FROM datasets WHERE id = ?", id);
      if (!rows.Next()) return absl::NotFoundError("there is no dataset '" + id + "'");
      return rows.Integer(0);
    });
  }

  const std::unique_ptr<Sqlite> database_;
  const std::function<absl::Time()> clock_;
  std::function<void(const std::string&)> listener_ = [](const std::string&) {};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& path,
                                                       std::function<absl::Time()> clock) {
  ASSIGN_OR_RETURN(std::unique_ptr<Sqlite> database, Sqlite::Open(path));
  RETURN_IF_ERROR(PrepareSchema(*database, path));
  return std::make_unique<SqliteStore>(std::move(database), std::move(clock));
}

}  // namespace motes::server
