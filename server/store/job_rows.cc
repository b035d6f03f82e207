#include "server/store/job_rows.h"

#include <bit>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "google/protobuf/util/time_util.h"
#include "proto/origins.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

// What an event's number, tag and length add to it in a response.
constexpr size_t kEventFramingBytes = 16;
constexpr int kMostEventsInABatch = 1000;
// What a turn costs besides its method's time.
constexpr int64_t kOverheadMicros = 500;

// The page of a reopened job's result that holds its old state. The old pages lie below it.
constexpr int kStatePage = -1;
// The events that say nothing of a job's output, and so are never withdrawn.
constexpr uint32_t kLastingKinds = KindBit(v1::Event::kState) | KindBit(v1::Event::kProgress);

// SQLite takes no row of more than 10^9 bytes, and PostgreSQL no message of more than 1 GiB.
constexpr size_t kMaxStateBytes = 999'000'000;

absl::Status Superseded() { return absl::AbortedError("the job has moved on"); }

// The error is not ResourceExhausted, for which a worker would wait and try again.
absl::Status CheckStateSize(const std::string& state) {
  if (state.size() <= kMaxStateBytes) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("the job's saved state takes ", (state.size() + 999'999) / 1'000'000,
                   " MB, and the store holds at most ", kMaxStateBytes / 1'000'000,
                   " MB in one; use fewer particles, rows or states"));
}

}  // namespace

absl::Status ParseSaved(std::string_view bytes, google::protobuf::MessageLite& message) {
  if (message.ParseFromArray(bytes.data(), bytes.size())) return absl::OkStatus();
  return absl::DataLossError("the store holds a damaged " + message.GetTypeName());
}

absl::StatusOr<JobRows> JobRows::Find(Transaction& sql, const std::string& id, absl::Time now,
                                      bool lock) {
  const SqlRows found =
      sql.Run(lock ? "SELECT job, round, published, summary FROM jobs WHERE id = ? FOR UPDATE"
                   : "SELECT job, round, published, summary FROM jobs WHERE id = ?",
              id);
  if (found.empty()) return NoSuchJob(id);
  JobRows rows(sql, now);
  rows.key_ = found[0][0].integer;
  rows.round_ = found[0][1].integer;
  rows.published_ = found[0][2].integer;
  RETURN_IF_ERROR(ParseSaved(found[0][3].bytes, rows.job_));
  return rows;
}

absl::StatusOr<JobRows> JobRows::Create(Transaction& sql, v1::Job job,
                                        const std::optional<v1::JobSpec>& resolved,
                                        absl::Time now) {
  JobRows rows(sql, now);
  const v1::JobSpec spec = std::move(*job.mutable_spec());
  job.clear_spec();
  sql.Run("INSERT INTO owners (name) VALUES (?) ON CONFLICT DO NOTHING", job.owner());
  rows.key_ =
      sql.ReadInteger("INSERT INTO jobs (id, owner, summary) VALUES (?, ?, ?) RETURNING job",
                      job.id(), job.owner(), Blob{});
  rows.job_ = std::move(job);
  sql.Run("INSERT INTO specs VALUES (?, ?, ?)", rows.key_, Blob{spec.SerializeAsString()},
          Blob{resolved.value_or(spec).SerializeAsString()});
  sql.Run("INSERT INTO states VALUES (?, 0, ?)", rows.key_, Blob{});
  rows.Use(spec.data().dataset_id());
  for (const auto& [name, file] : spec.files()) rows.Use(file.dataset_id());
  rows.Use(OriginId(spec));
  rows.OpenTurn(TurnKey::kPlan);
  RETURN_IF_ERROR(rows.Log(StateEvent(v1::JOB_STATE_QUEUED)));
  return rows;
}

absl::Status JobRows::ExpectOpen(const TurnKey& turn) const {
  if (turn.round != round_ ||
      sql_->Run("SELECT task FROM turns WHERE job = ? AND task = ?", key_, turn.task).empty())
    return Superseded();
  return absl::OkStatus();
}

absl::Status JobRows::Charge(StorageQuota& quota) const {
  return quota.Check(*sql_, job_.owner(), sql_->blob_bytes() - blob_bytes_before_, now_);
}

absl::Status JobRows::Start(const std::vector<v1::Event>& events) {
  if (job_.state() == v1::JOB_STATE_RUNNING) return absl::OkStatus();
  RETURN_IF_ERROR(Log(StateEvent(v1::JOB_STATE_RUNNING)));
  for (const v1::Event& event : events) RETURN_IF_ERROR(Log(event));
  return absl::OkStatus();
}

absl::Status JobRows::Publish(int64_t first, const std::vector<v1::Event>& events) {
  if (first > published_) return Superseded();
  if (published_ >= first + std::ssize(events)) return absl::OkStatus();
  for (; published_ < first + std::ssize(events); ++published_)
    RETURN_IF_ERROR(Log(events[published_ - first]));
  // It has got past wherever earlier tries died.
  sql_->Run("UPDATE turns SET tries = ?1 WHERE job = ?2 AND tries > ?1", kWholeTry, key_);
  return absl::OkStatus();
}

absl::Status JobRows::CommitTask(int index, const TaskRecord& task) {
  RETURN_IF_ERROR(CheckStateSize(task.state));
  sql_->Run("UPDATE tasks SET state = ? WHERE job = ? AND task = ?", Blob{task.state}, key_, index);
  CloseTurn(index, task.compute_seconds);
  const std::optional<int64_t> first_open = FirstOpenTask();
  if (!first_open.has_value()) OpenTurn(TurnKey::kPlan);
  if (const int64_t next = first_open.value_or(std::numeric_limits<int64_t>::max()); next > index) {
    for (const v1::Event& event : task.events) RETURN_IF_ERROR(Log(event));
    return LogWaitingEvents(next);
  }
  for (size_t place = 0; place < task.events.size(); ++place) {
    sql_->Run("INSERT INTO waiting_events VALUES (?, ?, ?, ?)", key_, index, place,
              Blob{task.events[place].SerializeAsString()});
  }
  return absl::OkStatus();
}

absl::Status JobRows::CommitRound(const RoundRecord& next) {
  RETURN_IF_ERROR(CheckStateSize(next.state));
  for (const std::string& task : next.tasks) RETURN_IF_ERROR(CheckStateSize(task));
  ++round_;
  published_ = 0;
  CloseTurn(TurnKey::kPlan, next.compute_seconds);
  sql_->Run("UPDATE states SET version = ?, state = ? WHERE job = ?", next.state_version,
            Blob{next.state}, key_);
  sql_->Run("UPDATE jobs SET task_bytes = ?1 WHERE job = ?2 AND task_bytes <> ?1", next.task_bytes,
            key_);
  ReplaceTasks(next.tasks);
  for (const v1::Event& event : next.events) RETURN_IF_ERROR(Log(event));
  if (next.result_pages.empty()) {
    if (next.tasks.empty()) OpenTurn(TurnKey::kPlan);
    return absl::OkStatus();
  }
  for (const auto& [number, part] : next.parts) {
    sql_->Run(
        "INSERT INTO state_parts VALUES (?1, ?2, ?3) ON CONFLICT (job, part) DO UPDATE SET bytes = "
        "?3",
        key_, number, Blob{part});
  }
  sql_->Run("DELETE FROM result_pages WHERE job = ?", key_);
  for (size_t page = 0; page < next.result_pages.size(); ++page) {
    sql_->Run("INSERT INTO result_pages VALUES (?, ?, ?)", key_, page,
              Blob{next.result_pages[page]});
  }
  return Log(StateEvent(v1::JOB_STATE_SUCCEEDED));
}

absl::Status JobRows::Extend(int64_t round, const std::string& state,
                             const v1::Extension& extension) {
  if (job_.state() != v1::JOB_STATE_SUCCEEDED || round != round_) {
    return absl::FailedPreconditionError("job " + job_.id() + " has just been extended");
  }
  RETURN_IF_ERROR(Reopen(round, state, {}));
  sql_->Run("INSERT INTO extensions VALUES (?, ?, ?)", key_, round_,
            Blob{extension.SerializeAsString()});
  return absl::OkStatus();
}

absl::Status JobRows::Reopen(int64_t round, const std::string& state,
                             const std::vector<v1::Event>& events) {
  if (job_.state() != v1::JOB_STATE_SUCCEEDED || round != round_) return Superseded();
  RETURN_IF_ERROR(CheckStateSize(state));
  sql_->Run("UPDATE jobs SET opened = ? WHERE job = ?", ++round_, key_);
  SetResultAside();
  sql_->Run("UPDATE states SET state = ? WHERE job = ?", Blob{state}, key_);
  job_.clear_error();
  OpenTurn(TurnKey::kPlan);
  RETURN_IF_ERROR(Log(StateEvent(v1::JOB_STATE_RUNNING)));
  for (const v1::Event& event : events) RETURN_IF_ERROR(Log(event));
  return absl::OkStatus();
}

absl::Status JobRows::Stop(const std::optional<std::string>& error) {
  if (HasEnded(job_)) return absl::OkStatus();
  // Only a job that is being recovered has an error while it runs. RecoverJobs will try it again.
  const bool recovering = job_.has_error();
  job_.clear_error();
  if (error.has_value()) job_.set_error(*error);
  DropTurns();
  RETURN_IF_ERROR(
      Log(StateEvent(error.has_value() ? v1::JOB_STATE_FAILED : v1::JOB_STATE_CANCELLED)));
  if (recovering || sql_->ReadInteger("SELECT opened FROM jobs WHERE job = ?", key_) == 0)
    return absl::OkStatus();
  return Recover();
}

void JobRows::DropTurns() {
  stopped_ = true;
  ReplaceTasks({});
  sql_->Run("DELETE FROM turns WHERE job = ?", key_);
  sql_->Run("DELETE FROM waiting_events WHERE job = ?", key_);
}

absl::Status JobRows::Finish(Store::Finisher finish) {
  if (job_.state() == v1::JOB_STATE_SUCCEEDED) return absl::OkStatus();
  if (job_.has_error())
    return absl::FailedPreconditionError(DescribeState(job_) + ", so it cannot be finished");
  if (round_ == 0)
    return absl::FailedPreconditionError("job " + job_.id() +
                                         " has done nothing yet, so it has no result to give");
  ASSIGN_OR_RETURN(const Checkpoint checkpoint, ReadCheckpoint());
  ASSIGN_OR_RETURN(const std::string state, finish(checkpoint, job_));
  DropTurns();
  ++round_;
  published_ = 0;
  // The plan of a round logs its progress last.
  Withdraw(sql_->ReadInteger(
               "SELECT number FROM events WHERE job = ? AND kind = ? ORDER BY number DESC LIMIT 1",
               key_, KindBit(v1::Event::kProgress)),
           KindBit(v1::Event::kDraws));
  sql_->Run("UPDATE states SET state = ? WHERE job = ?", Blob{state}, key_);
  OpenTurn(TurnKey::kPlan);
  return HasEnded(job_) ? Log(StateEvent(v1::JOB_STATE_RUNNING)) : absl::OkStatus();
}

absl::Status JobRows::Recover() {
  if (!HasEnded(job_) || job_.state() == v1::JOB_STATE_SUCCEEDED) return Superseded();
  ASSIGN_OR_RETURN(const int64_t success, LastSuccess());
  Withdraw(success, ~kLastingKinds);
  sql_->Run(
      "DELETE FROM extensions WHERE job = ?1 AND round = (SELECT opened FROM jobs WHERE job = ?1)",
      key_);
  job_.set_error(DescribeUndoing(job_));
  // A new round keeps out whoever has read the state that is being dropped.
  sql_->Run("UPDATE jobs SET opened = ? WHERE job = ?", ++round_, key_);
  published_ = 0;
  if (!PutResultBack()) {
    OpenTurn(TurnKey::kRewind);
    return Log(StateEvent(v1::JOB_STATE_RUNNING));
  }
  for (const SqlRow& row : sql_->Run("SELECT event FROM events WHERE job = ? AND kind = ? AND "
                                     "number < ? ORDER BY number DESC LIMIT 1",
                                     key_, KindBit(v1::Event::kProgress), success)) {
    v1::Event progress;
    RETURN_IF_ERROR(ParseSaved(row[0].bytes, progress));
    RETURN_IF_ERROR(Log(progress));
  }
  return Log(StateEvent(v1::JOB_STATE_SUCCEEDED));
}

absl::Status JobRows::CommitRewind(const std::string& state, bool to_start) {
  RETURN_IF_ERROR(CheckStateSize(state));
  CloseTurn(TurnKey::kRewind, 0);
  sql_->Run("UPDATE jobs SET opened = ? WHERE job = ?", ++round_, key_);
  sql_->Run("UPDATE states SET state = ? WHERE job = ?", Blob{state}, key_);
  if (to_start) Withdraw(0, KindBit(v1::Event::kRows) | KindBit(v1::Event::kDraws));
  OpenTurn(TurnKey::kPlan);
  return absl::OkStatus();
}

void JobRows::Save() {
  const int64_t ended = google::protobuf::util::TimeUtil::TimestampToMilliseconds(job_.end_time());
  const int64_t waiting = sql_->ReadInteger(
      "UPDATE jobs SET state = ?2, ended = ?3, round = ?4, published = ?5, summary = ?6, "
      "output_bytes = output_bytes + ?7, level = level + ?8, waiting = CASE WHEN EXISTS (SELECT 1 "
      "FROM turns WHERE job = ?1 AND holder = 0) THEN 1 ELSE 0 END WHERE job = ?1 RETURNING "
      "waiting",
      key_, job_.state(), ended, round_, published_, Blob{job_.SerializeAsString()}, bytes_logged_,
      micros_used_);
  const Change::Kind kind = stopped_         ? Change::kStopped
                            : HasEnded(job_) ? Change::kSucceeded
                                             : Change::kLogged;
  sql_->Announce(Change{kind, waiting != 0, job_.id()}.Encode());
}

void JobRows::Remember(const RequestKey& request) {
  for (const std::string& id : {request.id, request.second_id}) {
    if (id.empty()) continue;
    sql_->Run("INSERT INTO requests VALUES (?, ?, ?, ?, ?)", request.owner, id, request.fingerprint,
              job_.last_event(), key_);
  }
}

absl::StatusOr<v1::JobSpec> JobRows::ReadSpec(bool resolved) const {
  const char* query = resolved ? "SELECT coalesce(resolved, spec), CASE WHEN resolved IS NULL THEN "
                                 "1 ELSE 0 END FROM specs WHERE job = ?"
                               : "SELECT spec, 0 FROM specs WHERE job = ?";
  v1::JobSpec spec;
  for (const SqlRow& row : sql_->Run(query, key_)) {
    RETURN_IF_ERROR(ParseSaved(row[0].bytes, spec));
    // Release 1.0 stored no resolved spec, and its jobs must go on by the methods that it chose.
    if (row[1].integer != 0) spec.set_defaults_of("1.0");
  }
  return spec;
}

absl::StatusOr<Checkpoint> JobRows::ReadCheckpoint() const {
  Checkpoint checkpoint{.round = round_};
  for (SqlRow& row : sql_->Run("SELECT version, state, (SELECT count(*) FROM tasks WHERE job = ?1) "
                               "FROM states WHERE job = ?1",
                               key_)) {
    checkpoint.state_version = row[0].integer;
    checkpoint.state = std::move(row[1].bytes);
    checkpoint.tasks = row[2].integer;
  }
  for (const SqlRow& row :
       sql_->Run("SELECT extension FROM extensions WHERE job = ? ORDER BY round", key_)) {
    RETURN_IF_ERROR(ParseSaved(row[0].bytes, checkpoint.extensions.emplace_back()));
  }
  return checkpoint;
}

absl::StatusOr<std::string> JobRows::ReadTask(int index) const {
  SqlRows rows = sql_->Run("SELECT state FROM tasks WHERE job = ? AND task = ?", key_, index);
  if (rows.empty()) return absl::DataLossError("the store lacks one of the job's tasks");
  return std::move(rows[0][0].bytes);
}

absl::StatusOr<std::string> JobRows::ReadPart(int64_t round, int64_t number) const {
  if (round != round_) return Superseded();
  SqlRows rows =
      sql_->Run("SELECT bytes FROM state_parts WHERE job = ? AND part = ?", key_, number);
  if (rows.empty()) return absl::DataLossError("the store lacks a part of the job's state");
  return std::move(rows[0][0].bytes);
}

// The sizes come first, so that no more is fetched than fits.
absl::StatusOr<EventBatch> JobRows::ReadEvents(const EventQuery& query) const {
  EventBatch batch{.job = job_, .round = round_, .through = job_.last_event()};
  if (query.after >= batch.through) return batch;
  // Events of one kind are found without a walk through the others.
  const bool one_kind = std::has_single_bit(query.kinds);
  const SqlRows sizes =
      sql_->Run(one_kind ? "SELECT number, length(event) FROM events WHERE job = ? AND kind = ? "
                           "AND number > ? ORDER BY number LIMIT ?"
                         : "SELECT number, length(event) FROM events WHERE job = ? AND (kind & ?) "
                           "<> 0 AND number > ? ORDER BY number LIMIT ?",
                key_, query.kinds, query.after, kMostEventsInABatch + 1);
  if (sizes.empty()) return batch;
  for (size_t i = 0, bytes = 0; i < sizes.size(); ++i) {
    bytes += sizes[i][1].integer + kEventFramingBytes;
    if (i == 0 || (bytes <= query.max_bytes && i < kMostEventsInABatch)) continue;
    batch.through = sizes[i - 1][0].integer;
    break;
  }
  for (const SqlRow& row :
       sql_->Run(one_kind ? "SELECT number, event FROM events WHERE job = ? AND kind = ? AND "
                            "number BETWEEN ? AND ? ORDER BY number"
                          : "SELECT number, event FROM events WHERE job = ? AND (kind & ?) <> 0 "
                            "AND number BETWEEN ? AND ? ORDER BY number",
                 key_, query.kinds, sizes[0][0].integer, batch.through)) {
    RETURN_IF_ERROR(ParseSaved(row[1].bytes, batch.events.emplace_back()));
    batch.events.back().set_number(row[0].integer);
  }
  return batch;
}

ResultPage JobRows::ReadResultPage(int index) const {
  ResultPage page{.job = job_, .round = round_};
  if (index < 0) return page;
  for (SqlRow& row :
       sql_->Run("SELECT result FROM result_pages WHERE job = ? AND page = ?", key_, index))
    page.bytes = std::move(row[0].bytes);
  return page;
}

void JobRows::OpenTurn(int task) {
  sql_->Run("INSERT INTO turns (job, task) VALUES (?, ?)", key_, task);
}

void JobRows::CloseTurn(int task, double seconds) {
  const int64_t holder = sql_->ReadInteger(
      "DELETE FROM turns WHERE job = ? AND task = ? RETURNING holder", key_, task);
  job_.set_compute_seconds(job_.compute_seconds() + seconds);
  micros_used_ +=
      static_cast<int64_t>(seconds * 1e6) + kOverheadMicros - (holder == 0 ? 0 : kTurnMicros);
}

std::optional<int64_t> JobRows::FirstOpenTask() const {
  const SqlRows rows =
      sql_->Run("SELECT task FROM turns WHERE job = ? ORDER BY task LIMIT 1", key_);
  if (rows.empty()) return std::nullopt;
  return rows[0][0].integer;
}

void JobRows::Use(const std::string& dataset_id) {
  if (dataset_id.empty()) return;
  sql_->Run(
      "INSERT INTO uses SELECT ?, dataset FROM datasets WHERE owner = ? AND id = ? ON CONFLICT DO "
      "NOTHING",
      key_, job_.owner(), dataset_id);
}

absl::Status JobRows::Log(const v1::Event& event) {
  RETURN_IF_ERROR(ApplyEvent(event, now_, job_));
  Use(event.appended().dataset_id());
  for (const v1::NamedData& file : event.appended_files()) Use(file.data().dataset_id());
  const std::string bytes = event.SerializeAsString();
  bytes_logged_ += bytes.size();
  sql_->Run("INSERT INTO events VALUES (?, ?, ?, ?)", key_, job_.last_event(),
            KindBit(event.kind_case()), Blob{bytes});
  return absl::OkStatus();
}

absl::Status JobRows::LogWaitingEvents(int64_t before_task) {
  const SqlRows rows =
      sql_->Run("SELECT event FROM waiting_events WHERE job = ? AND task < ? ORDER BY task, place",
                key_, before_task);
  if (rows.empty()) return absl::OkStatus();
  v1::Event event;
  for (const SqlRow& row : rows) {
    RETURN_IF_ERROR(ParseSaved(row[0].bytes, event));
    RETURN_IF_ERROR(Log(event));
  }
  sql_->Run("DELETE FROM waiting_events WHERE job = ? AND task < ?", key_, before_task);
  return absl::OkStatus();
}

absl::StatusOr<int64_t> JobRows::LastSuccess() const {
  const int64_t number = sql_->ReadInteger(
      "SELECT number FROM events WHERE job = ? AND kind = ? AND event = ? ORDER BY number DESC "
      "LIMIT 1",
      key_, KindBit(v1::Event::kState),
      Blob{StateEvent(v1::JOB_STATE_SUCCEEDED).SerializeAsString()});
  if (number > 0) return number;
  return absl::DataLossError("the job's log lacks its earlier success");
}

// The events are replaced and not deleted, since watchers rely on numbers that have no gaps and are
// never used twice.
void JobRows::Withdraw(int64_t after_event, uint32_t kinds) {
  v1::Event event;
  event.mutable_progress()->set_phase("withdrawn");
  const std::string bytes = event.SerializeAsString();
  bytes_logged_ -= sql_->ReadInteger(
      "SELECT CAST(sum(length(event) - ?) AS BIGINT) FROM events WHERE job = ? AND number > ? AND "
      "(kind & ?) <> 0",
      bytes.size(), key_, after_event, kinds);
  sql_->Run(
      "UPDATE events SET kind = ?, event = ? WHERE job = ? AND number > ? AND (kind & ?) <> 0",
      KindBit(event.kind_case()), Blob{bytes}, key_, after_event, kinds);
}

void JobRows::SetResultAside() {
  sql_->Run("DELETE FROM result_pages WHERE job = ? AND page < 0", key_);
  sql_->Run("UPDATE result_pages SET page = ? - page WHERE job = ?", kStatePage - 1, key_);
  sql_->Run("INSERT INTO result_pages SELECT job, ?, state FROM states WHERE job = ?", kStatePage,
            key_);
}

bool JobRows::PutResultBack() {
  if (sql_->Run("SELECT page FROM result_pages WHERE job = ? AND page = ?", key_, kStatePage)
          .empty())
    return false;
  sql_->Run(
      "UPDATE states SET state = (SELECT result FROM result_pages WHERE job = ?1 AND page = ?2) "
      "WHERE job = ?1",
      key_, kStatePage);
  sql_->Run("DELETE FROM result_pages WHERE job = ? AND page = ?", key_, kStatePage);
  sql_->Run("UPDATE result_pages SET page = ? - page WHERE job = ?", kStatePage - 1, key_);
  return true;
}

// A task often starts in the state that its predecessor ended in. Updating the row in place lets
// SQLite skip the pages that have not changed.
void JobRows::ReplaceTasks(const std::vector<std::string>& tasks) {
  sql_->Run("DELETE FROM tasks WHERE job = ? AND task >= ?", key_, tasks.size());
  for (size_t index = 0; index < tasks.size(); ++index) {
    sql_->Run(
        "INSERT INTO tasks VALUES (?1, ?2, ?3) ON CONFLICT (job, task) DO UPDATE SET state = ?3",
        key_, index, Blob{tasks[index]});
  }
  if (!tasks.empty())
    sql_->Run("INSERT INTO turns (job, task) SELECT job, task FROM tasks WHERE job = ?", key_);
}

}  // namespace motes::server
