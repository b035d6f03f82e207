#include "server/store/sqlite_job.h"

#include <bit>
#include <limits>
#include <utility>

#include "core/status_macros.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

using Blob = Sqlite::Blob;

// What an event's number, tag and length add to it in a response.
constexpr size_t kEventFramingBytes = 16;

absl::Status Superseded() { return absl::AbortedError("the job has moved on"); }

}  // namespace

absl::Status ParseSaved(std::string_view bytes, google::protobuf::MessageLite& message) {
  if (message.ParseFromArray(bytes.data(), bytes.size())) return absl::OkStatus();
  return absl::DataLossError("the store holds a damaged " + message.GetTypeName());
}

absl::StatusOr<SqliteJob> SqliteJob::Find(Sqlite& database, const std::string& id, absl::Time now) {
  Sqlite::Rows rows =
      database.Query("SELECT position, round, published, job FROM jobs WHERE id = ?", id);
  if (!rows.Next()) return absl::NotFoundError("there is no job '" + id + "'");
  SqliteJob found(database, now);
  found.position_ = rows.Integer(0);
  found.round_ = rows.Integer(1);
  found.published_ = rows.Integer(2);
  RETURN_IF_ERROR(ParseSaved(rows.Bytes(3), found.job_));
  return found;
}

absl::StatusOr<SqliteJob> SqliteJob::Create(Sqlite& database, v1::Job job, absl::Time now) {
  database.Execute("INSERT INTO jobs (id, state, round, published, job) VALUES (?, 0, 0, 0, x'')",
                   job.id());
  ASSIGN_OR_RETURN(SqliteJob created, Find(database, job.id(), now));
  database.Execute("INSERT INTO specs VALUES (?, ?)", created.position_,
                   Blob{job.spec().SerializeAsString()});
  database.Execute("INSERT INTO states VALUES (?, 0, x'')", created.position_);
  job.clear_spec();
  created.job_ = std::move(job);
  RETURN_IF_ERROR(created.Log(StateEvent(v1::JOB_STATE_QUEUED)));
  return created;
}

absl::Status SqliteJob::Start(const std::vector<v1::Event>& events) {
  if (HasEnded(job_)) return Superseded();
  if (job_.state() == v1::JOB_STATE_RUNNING) return absl::OkStatus();
  RETURN_IF_ERROR(Log(StateEvent(v1::JOB_STATE_RUNNING)));
  for (const v1::Event& event : events) RETURN_IF_ERROR(Log(event));
  return absl::OkStatus();
}

absl::Status SqliteJob::Publish(int64_t round, int64_t first,
                                const std::vector<v1::Event>& events) {
  RETURN_IF_ERROR(ExpectRunning(round));
  if (FirstOpenTask() != 0 || first > published_) return Superseded();
  for (; published_ < first + std::ssize(events); ++published_)
    RETURN_IF_ERROR(Log(events[published_ - first]));
  return absl::OkStatus();
}

absl::Status SqliteJob::CommitTask(int64_t round, const TaskRecord& task) {
  RETURN_IF_ERROR(ExpectRunning(round));
  const bool in_turn = FirstOpenTask() == task.index;
  if (database_->Execute(
          "UPDATE tasks SET done = 1, state = ? WHERE job = ? AND task = ? AND done = 0",
          Blob{task.state}, position_, task.index) == 0) {
    return Superseded();
  }
  job_.set_compute_seconds(job_.compute_seconds() + task.compute_seconds);
  if (in_turn) {
    for (const v1::Event& event : task.events) RETURN_IF_ERROR(Log(event));
    return LogWaitingEvents(FirstOpenTask().value_or(std::numeric_limits<int64_t>::max()));
  }
  for (size_t place = 0; place < task.events.size(); ++place) {
    database_->Execute("INSERT INTO waiting_events VALUES (?, ?, ?, ?)", position_, task.index,
                       place, Blob{task.events[place].SerializeAsString()});
  }
  return absl::OkStatus();
}

absl::Status SqliteJob::CommitRound(int64_t round, const RoundRecord& next) {
  RETURN_IF_ERROR(ExpectRunning(round));
  if (FirstOpenTask().has_value()) return absl::AbortedError("the round has open tasks");
  ++round_;
  published_ = 0;
  job_.set_compute_seconds(job_.compute_seconds() + next.compute_seconds);
  database_->Execute("UPDATE states SET version = ?, state = ? WHERE job = ?", next.state_version,
                     Blob{next.state}, position_);
  ReplaceTasks(next.tasks);
  for (const v1::Event& event : next.events) RETURN_IF_ERROR(Log(event));
  if (next.result_pages.empty()) return absl::OkStatus();
  for (size_t page = 0; page < next.result_pages.size(); ++page) {
    database_->Execute("INSERT INTO result_pages VALUES (?, ?, ?)", position_, page,
                       Blob{next.result_pages[page]});
  }
  return Log(StateEvent(v1::JOB_STATE_SUCCEEDED));
}

absl::Status SqliteJob::Extend(int64_t round, const std::string& state,
                               const v1::Extension& extension) {
  if (job_.state() != v1::JOB_STATE_SUCCEEDED || round != round_) {
    return absl::FailedPreconditionError("job " + job_.id() + " has just been extended");
  }
  RETURN_IF_ERROR(Reopen(round, state, {}));
  database_->Execute("INSERT INTO extensions VALUES (?, ?, ?)", position_, round_,
                     Blob{extension.SerializeAsString()});
  return absl::OkStatus();
}

absl::Status SqliteJob::Reopen(int64_t round, const std::string& state,
                               const std::vector<v1::Event>& events) {
  if (job_.state() != v1::JOB_STATE_SUCCEEDED || round != round_) return Superseded();
  ++round_;
  database_->Execute("UPDATE states SET state = ? WHERE job = ?", Blob{state}, position_);
  database_->Execute("DELETE FROM result_pages WHERE job = ?", position_);
  RETURN_IF_ERROR(Log(StateEvent(v1::JOB_STATE_RUNNING)));
  for (const v1::Event& event : events) RETURN_IF_ERROR(Log(event));
  return absl::OkStatus();
}

absl::Status SqliteJob::Stop(const std::optional<std::string>& error) {
  if (HasEnded(job_)) return absl::OkStatus();
  if (error.has_value()) job_.set_error(*error);
  ReplaceTasks({});
  database_->Execute("DELETE FROM waiting_events WHERE job = ?", position_);
  return Log(StateEvent(error.has_value() ? v1::JOB_STATE_FAILED : v1::JOB_STATE_CANCELLED));
}

void SqliteJob::Save() {
  database_->Execute(
      "UPDATE jobs SET state = ?, round = ?, published = ?, job = ? WHERE position = ?",
      int64_t{job_.state()}, round_, published_, Blob{job_.SerializeAsString()}, position_);
}

void SqliteJob::Remember(const RequestKey& request) {
  if (request.id.empty()) return;
  database_->Execute("INSERT INTO requests VALUES (?, ?, ?, ?)", request.id, request.fingerprint,
                     job_.last_event(), position_);
}

void SqliteJob::Delete() { database_->Execute("DELETE FROM jobs WHERE position = ?", position_); }

absl::StatusOr<v1::JobSpec> SqliteJob::ReadSpec() const {
  v1::JobSpec spec;
  Sqlite::Rows rows = database_->Query("SELECT spec FROM specs WHERE job = ?", position_);
  if (rows.Next()) RETURN_IF_ERROR(ParseSaved(rows.Bytes(0), spec));
  return spec;
}

absl::StatusOr<Checkpoint> SqliteJob::ReadCheckpoint() const {
  Checkpoint checkpoint{.round = round_};
  Sqlite::Rows state =
      database_->Query("SELECT version, state FROM states WHERE job = ?", position_);
  if (state.Next()) {
    checkpoint.state_version = state.Integer(0);
    checkpoint.state = state.Bytes(1);
  }
  Sqlite::Rows tasks =
      database_->Query("SELECT done FROM tasks WHERE job = ? ORDER BY task", position_);
  for (; tasks.Next(); ++checkpoint.tasks) {
    if (tasks.Integer(0) == 0) checkpoint.open_tasks.push_back(checkpoint.tasks);
  }
  Sqlite::Rows extensions =
      database_->Query("SELECT extension FROM extensions WHERE job = ? ORDER BY round", position_);
  while (extensions.Next()) {
    RETURN_IF_ERROR(ParseSaved(extensions.Bytes(0), checkpoint.extensions.emplace_back()));
  }
  return checkpoint;
}

absl::StatusOr<std::string> SqliteJob::ReadTask(int index) const {
  Sqlite::Rows rows =
      database_->Query("SELECT state FROM tasks WHERE job = ? AND task = ?", position_, index);
  if (!rows.Next()) return Superseded();
  return std::string(rows.Bytes(0));
}

absl::StatusOr<EventBatch> SqliteJob::ReadEvents(const EventQuery& query) const {
  EventBatch batch{.job = job_, .through = job_.last_event()};
  // Events of one kind are found without a walk through the others.
  Sqlite::Rows rows = std::has_single_bit(query.kinds)
                          ? database_->Query(
                                "SELECT number, event FROM events INDEXED BY events_by_kind WHERE "
                                "job = ? AND number > ? AND kind = ? ORDER BY number",
                                position_, query.after, std::countr_zero(query.kinds))
                          : database_->Query(
                                "SELECT number, event FROM events WHERE job = ? AND number > ? AND "
                                "(? >> kind) & 1 ORDER BY number",
                                position_, query.after, query.kinds);
  for (size_t bytes = 0; rows.Next();) {
    bytes += rows.Bytes(1).size() + kEventFramingBytes;
    if (bytes > query.max_bytes && !batch.events.empty()) {
      batch.through = batch.events.back().number();
      break;
    }
    RETURN_IF_ERROR(ParseSaved(rows.Bytes(1), batch.events.emplace_back()));
    batch.events.back().set_number(rows.Integer(0));
  }
  return batch;
}

ResultPage SqliteJob::ReadResultPage(int index) const {
  ResultPage page{.job = job_, .round = round_};
  Sqlite::Rows rows = database_->Query("SELECT result FROM result_pages WHERE job = ? AND page = ?",
                                       position_, index);
  if (rows.Next()) page.bytes = rows.Bytes(0);
  return page;
}

absl::Status SqliteJob::ExpectRunning(int64_t round) const {
  return job_.state() == v1::JOB_STATE_RUNNING && round == round_ ? absl::OkStatus() : Superseded();
}

std::optional<int64_t> SqliteJob::FirstOpenTask() const {
  Sqlite::Rows rows = database_->Query(
      "SELECT task FROM tasks WHERE job = ? AND done = 0 ORDER BY task LIMIT 1", position_);
  if (!rows.Next()) return std::nullopt;
  return rows.Integer(0);
}

absl::Status SqliteJob::Log(const v1::Event& event) {
  RETURN_IF_ERROR(ApplyEvent(event, now_, job_));
  database_->Execute("INSERT INTO events VALUES (?, ?, ?, ?)", position_, job_.last_event(),
                     event.kind_case(), Blob{event.SerializeAsString()});
  return absl::OkStatus();
}

absl::Status SqliteJob::LogWaitingEvents(int64_t before_task) {
  Sqlite::Rows rows = database_->Query(
      "SELECT event FROM waiting_events WHERE job = ? AND task < ? ORDER BY task, place", position_,
      before_task);
  for (v1::Event event; rows.Next();) {
    RETURN_IF_ERROR(ParseSaved(rows.Bytes(0), event));
    RETURN_IF_ERROR(Log(event));
  }
  database_->Execute("DELETE FROM waiting_events WHERE job = ? AND task < ?", position_,
                     before_task);
  return absl::OkStatus();
}

// A task often starts in the state that its predecessor ended in. Updating the row in place lets
// SQLite skip the pages that have not changed.
void SqliteJob::ReplaceTasks(const std::vector<std::string>& tasks) {
  database_->Execute("DELETE FROM tasks WHERE job = ? AND task >= ?", position_, tasks.size());
  for (size_t index = 0; index < tasks.size(); ++index) {
    database_->Execute(
        "INSERT INTO tasks VALUES (?1, ?2, 0, ?3) ON CONFLICT DO UPDATE SET done = 0, state = ?3",
        position_, index, Blob{tasks[index]});
  }
}

}  // namespace motes::server
