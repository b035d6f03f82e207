#include "server/store/sqlite_schema.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes::server {
namespace {

constexpr int64_t kApplicationId = 0x4d6f7465;  // "Mote"

// A store of version n has had the first n of these. Large values come last in their rows, so that
// the other columns can be read without them.
constexpr std::array kMigrations = {R"sql(
CREATE TABLE datasets (id TEXT PRIMARY KEY, size INTEGER NOT NULL) STRICT;
CREATE TABLE dataset_parts (
  dataset TEXT NOT NULL, start INTEGER NOT NULL, bytes BLOB NOT NULL,
  PRIMARY KEY (dataset, start)) STRICT;

CREATE TABLE jobs (
  position INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  state INTEGER NOT NULL,  -- motes.v1.JobState
  round INTEGER NOT NULL,
  published INTEGER NOT NULL,  -- the events that its open task has logged
  job BLOB NOT NULL) STRICT;  -- motes.v1.Job, without its spec
CREATE INDEX jobs_by_state ON jobs (state);
CREATE TABLE specs (
  job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
  spec BLOB NOT NULL) STRICT;  -- motes.v1.JobSpec
CREATE TABLE requests (
  id TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, last_event INTEGER NOT NULL,
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE) STRICT;
CREATE INDEX requests_by_job ON requests (job);
CREATE TABLE extensions (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, round INTEGER NOT NULL,
  extension BLOB NOT NULL,  -- motes.v1.Extension
  PRIMARY KEY (job, round)) STRICT;

CREATE TABLE states (
  job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
  version INTEGER NOT NULL, state BLOB NOT NULL) STRICT;
CREATE TABLE tasks (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, task INTEGER NOT NULL,
  done INTEGER NOT NULL, state BLOB NOT NULL,
  PRIMARY KEY (job, task)) STRICT;

CREATE TABLE events (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, number INTEGER NOT NULL,
  kind INTEGER NOT NULL,
  event BLOB NOT NULL,  -- motes.v1.Event, without its number
  PRIMARY KEY (job, number)) STRICT;
CREATE INDEX events_by_kind ON events (job, kind, number);
-- Those of committed tasks that wait for an earlier task of their round.
CREATE TABLE waiting_events (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, task INTEGER NOT NULL,
  place INTEGER NOT NULL, event BLOB NOT NULL,
  PRIMARY KEY (job, task, place)) STRICT;
CREATE TABLE result_pages (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, page INTEGER NOT NULL,
  result BLOB NOT NULL,  -- motes.v1.Result
  PRIMARY KEY (job, page)) STRICT;
)sql"};

int64_t ReadInteger(Sqlite& database, const char* sql) {
  Sqlite::Rows rows = database.Query(sql);
  return rows.Next() ? rows.Integer(0) : 0;
}

absl::Status ReadVersion(Sqlite& database, const std::string& path, int64_t& version) {
  if (ReadInteger(database, "SELECT count(*) FROM sqlite_schema") == 0) return absl::OkStatus();
  if (ReadInteger(database, "PRAGMA application_id") != kApplicationId) {
    return absl::FailedPreconditionError(
        absl::StrCat(path, " is another program's database; choose another --store"));
  }
  version = ReadInteger(database, "PRAGMA user_version");
  if (static_cast<uint64_t>(version) <= kMigrations.size()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("the store ", path, " has format ", version, ", and this release reads up to ",
                   kMigrations.size(), "; upgrade Motes, or choose another --store"));
}

absl::Status Migrate(Sqlite& database, int64_t version) {
  if (version == 0) {
    database.ExecuteScript(absl::StrCat("PRAGMA application_id = ", kApplicationId));
  }
  for (; version < kMigrations.size(); ++version) {
    database.ExecuteScript(kMigrations[version]);
    database.ExecuteScript(absl::StrCat("PRAGMA user_version = ", version + 1));
  }
  // What a crash left of uploads.
  database.Execute("DELETE FROM dataset_parts WHERE dataset NOT IN (SELECT id FROM datasets)");
  return absl::OkStatus();
}

}  // namespace

absl::Status PrepareSchema(Sqlite& database, const std::string& path) {
  int64_t version = 0;
  RETURN_IF_ERROR(database.Transact(Sqlite::Survives::kCrash,
                                    [&] { return ReadVersion(database, path, version); }));
  // Some builds of SQLite overwrite every freed page, which would double the cost of a saved state.
  RETURN_IF_ERROR(database.Configure(
      "PRAGMA synchronous = NORMAL; PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON;"
      "PRAGMA secure_delete = FAST; PRAGMA journal_size_limit = 67108864"));
  return database.Transact(Sqlite::Survives::kCrash, [&] { return Migrate(database, version); });
}

}  // namespace motes::server
