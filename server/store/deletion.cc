#include "server/store/deletion.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes::server {
namespace {

// Each row changes about one page of 4 KiB, whatever its size.
constexpr int64_t kRowsInABatch = 500;
// The value of jobs.ended that marks a job as partly deleted.
constexpr int64_t kPartlyDeleted = -1;

// Each deletes the first ?2 rows of job ?1 from a table in which a job may have any number. The
// requests go first, so that a repeated submission does not find the remains of its job.
constexpr std::array kBatches = {
    "DELETE FROM requests WHERE job = ?1 AND last_event <= (SELECT max(last_event) FROM (SELECT "
    "last_event FROM requests WHERE job = ?1 ORDER BY last_event LIMIT ?2) AS batch) RETURNING job",
    "DELETE FROM events WHERE job = ?1 AND number <= (SELECT max(number) FROM (SELECT number FROM "
    "events WHERE job = ?1 ORDER BY number LIMIT ?2) AS batch) RETURNING job",
    "DELETE FROM waiting_events WHERE job = ?1 AND task <= (SELECT max(task) FROM (SELECT task "
    "FROM waiting_events WHERE job = ?1 ORDER BY task LIMIT ?2) AS batch) RETURNING job",
    "DELETE FROM result_pages WHERE job = ?1 AND page <= (SELECT max(page) FROM (SELECT page FROM "
    "result_pages WHERE job = ?1 ORDER BY page LIMIT ?2) AS batch) RETURNING job",
    "DELETE FROM state_parts WHERE job = ?1 AND part <= (SELECT max(part) FROM (SELECT part FROM "
    "state_parts WHERE job = ?1 ORDER BY part LIMIT ?2) AS batch) RETURNING job",
    "DELETE FROM uses WHERE job = ?1 AND dataset <= (SELECT max(dataset) FROM (SELECT dataset FROM "
    "uses WHERE job = ?1 ORDER BY dataset LIMIT ?2) AS batch) RETURNING job"};

// Without its id, owner, state and turns, no call or worker can reach the job.
void Hide(Transaction& sql, int64_t job) {
  sql.Run("DELETE FROM turns WHERE job = ?", job);
  sql.Run(
      "UPDATE jobs SET id = ?1, owner = '', state = 0, ended = ?2, waiting = 0, summary = ?3 "
      "WHERE job = ?4 AND ended <> ?2",
      absl::StrCat("deleted ", job), kPartlyDeleted, Blob{}, job);
}

// Returns whether the job has gone altogether.
bool DeleteBatch(Transaction& sql, int64_t job) {
  int64_t rows_left = kRowsInABatch;
  for (const char* statement : kBatches) {
    rows_left -= std::ssize(sql.Run(statement, job, rows_left));
    if (rows_left > 0) continue;
    Hide(sql, job);
    return false;
  }
  sql.Run("DELETE FROM jobs WHERE job = ?", job);
  return true;
}

}  // namespace

absl::StatusOr<bool> DeleteFoundJob(Database& database,
                                    absl::FunctionRef<int64_t(Transaction&)> find) {
  int64_t job = 0;
  bool done = false;
  RETURN_IF_ERROR(database.Transact(Access::kDelete, [&](Transaction& sql) {
    job = find(sql);
    done = job == 0 || DeleteBatch(sql, job);
    return absl::OkStatus();
  }));
  const auto go_on = [&](Transaction& sql) {
    sql.Run("SELECT job FROM jobs WHERE job = ? FOR UPDATE", job);
    done = DeleteBatch(sql, job);
    return absl::OkStatus();
  };
  while (!done) {
    if (!database.Transact(Access::kDelete, go_on).ok()) break;
  }
  return job != 0;
}

absl::StatusOr<bool> DeleteOldJob(Database& database, absl::Time time) {
  return DeleteFoundJob(database, [&](Transaction& sql) {
    return sql.ReadInteger(
        "SELECT job FROM jobs WHERE ended < ? AND ended <> 0 LIMIT 1 FOR UPDATE SKIP LOCKED",
        std::max(absl::ToUnixMillis(time), kPartlyDeleted + 1));
  });
}

absl::Status DeleteOldDatasets(Database& database, absl::Time time, absl::Time incomplete_time) {
  ASSIGN_OR_RETURN(const SqlRows old, database.Get<SqlRows>(Access::kRead, [&](Transaction& sql) {
    return sql.Run(
        "SELECT dataset, touched FROM datasets WHERE (touched < ? OR (touched < ? AND complete "
        "= 0)) AND NOT EXISTS (SELECT 1 FROM uses WHERE uses.dataset = datasets.dataset)",
        absl::ToUnixMillis(time), absl::ToUnixMillis(incomplete_time));
  }));
  for (const SqlRow& row : old) {
    RETURN_IF_ERROR(database.Transact(Access::kDelete, [&](Transaction& sql) {
      // A job that has come to use the dataset since has also touched it.
      sql.Run("DELETE FROM datasets WHERE dataset = ? AND touched = ?", row[0].integer,
              row[1].integer);
      return absl::OkStatus();
    }));
  }
  return absl::OkStatus();
}

}  // namespace motes::server
