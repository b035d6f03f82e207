#include "server/store/schema.h"

#include <array>

#include "absl/strings/str_cat.h"

namespace motes::server {
namespace {

// A store of format n has had the first n of these. Large values come last in their rows, so that
// the other columns can be read without them. Times are in milliseconds since 1970, and levels
// (see queue.h) in microseconds.
constexpr std::array kMigrations = {R"sql(
CREATE TABLE datasets (
  dataset INTEGER PRIMARY KEY AUTOINCREMENT, owner TEXT NOT NULL, id TEXT NOT NULL,
  size INTEGER NOT NULL, complete INTEGER NOT NULL, touched INTEGER NOT NULL,
  UNIQUE (owner, id)) STRICT;
CREATE TABLE dataset_parts (
  dataset INTEGER NOT NULL REFERENCES datasets ON DELETE CASCADE, start INTEGER NOT NULL,
  bytes BLOB NOT NULL,
  PRIMARY KEY (dataset, start)) STRICT;

-- Whatever changes a job or its turns locks its row here first.
CREATE TABLE jobs (
  job INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, owner TEXT NOT NULL,
  state INTEGER NOT NULL DEFAULT 0,  -- motes.v1.JobState
  ended INTEGER NOT NULL DEFAULT 0,  -- negative while the job is being deleted
  round INTEGER NOT NULL DEFAULT 0,
  opened INTEGER NOT NULL DEFAULT 0,  -- the round at which it was last extended or appended to
  published INTEGER NOT NULL DEFAULT 0,  -- the events that its open task has logged
  output_bytes INTEGER NOT NULL DEFAULT 0,
  task_bytes INTEGER NOT NULL DEFAULT 0,
  level INTEGER NOT NULL DEFAULT 0,
  waiting INTEGER NOT NULL DEFAULT 0,  -- whether it has a turn that nobody holds
  summary BLOB NOT NULL) STRICT;  -- motes.v1.Job, without its spec
CREATE INDEX jobs_by_owner ON jobs (owner, job);
CREATE INDEX jobs_by_end ON jobs (ended, owner);
CREATE INDEX jobs_waiting ON jobs (owner, level, job) WHERE waiting = 1;
CREATE TABLE specs (
  job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
  spec BLOB NOT NULL) STRICT;  -- motes.v1.JobSpec
CREATE TABLE uses (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
  dataset INTEGER NOT NULL REFERENCES datasets,
  PRIMARY KEY (job, dataset)) STRICT;
CREATE INDEX uses_by_dataset ON uses (dataset);
CREATE TABLE requests (
  owner TEXT NOT NULL, id TEXT NOT NULL, fingerprint TEXT NOT NULL, last_event INTEGER NOT NULL,
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
  PRIMARY KEY (owner, id)) STRICT;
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
  state BLOB NOT NULL,
  PRIMARY KEY (job, task)) STRICT;

CREATE TABLE events (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, number INTEGER NOT NULL,
  kind INTEGER NOT NULL,  -- 2 to the power of its field number
  event BLOB NOT NULL,  -- motes.v1.Event, without its number
  PRIMARY KEY (job, number)) STRICT;
CREATE INDEX events_by_kind ON events (job, kind, number);
-- Those of committed tasks that wait for an earlier task of their round.
CREATE TABLE waiting_events (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, task INTEGER NOT NULL,
  place INTEGER NOT NULL, event BLOB NOT NULL,
  PRIMARY KEY (job, task, place)) STRICT;
-- While a job is reopened, page -1 has the state in which it succeeded, and page -2 - i has page i.
CREATE TABLE result_pages (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, page INTEGER NOT NULL,
  result BLOB NOT NULL,  -- motes.v1.Result
  PRIMARY KEY (job, page)) STRICT;

-- The open tasks of each job, or else task -1, which is to plan its next round, or -2, to rewind.
CREATE TABLE turns (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, task INTEGER NOT NULL,
  holder INTEGER NOT NULL DEFAULT 0, tries INTEGER NOT NULL DEFAULT 0,
  PRIMARY KEY (job, task)) STRICT;
CREATE INDEX turns_held ON turns (holder) WHERE holder <> 0;
CREATE TABLE owners (
  name TEXT PRIMARY KEY, level INTEGER NOT NULL DEFAULT 0,
  started INTEGER NOT NULL DEFAULT 0,  -- its level when its last turn came
  job_started INTEGER NOT NULL DEFAULT 0) STRICT;  -- and that of the job whose turn it was
CREATE TABLE leases (
  holder INTEGER PRIMARY KEY, deadline INTEGER NOT NULL, workers INTEGER NOT NULL,
  busy_workers INTEGER NOT NULL, bytes_in_use INTEGER NOT NULL) STRICT;
CREATE TABLE totals (busy_micros INTEGER NOT NULL, particle_rows INTEGER NOT NULL) STRICT;
INSERT INTO totals VALUES (0, 0);
)sql",
                                    R"sql(
-- The spec with the defaults that its job runs on. It is null for a job of release 1.0.
ALTER TABLE specs ADD COLUMN resolved BLOB;
)sql",
                                    R"sql(
-- The pieces of a job's state that are written only when they change.
CREATE TABLE state_parts (
  job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
  part INTEGER NOT NULL,
  bytes BLOB NOT NULL,
  PRIMARY KEY (job, part)) STRICT;
UPDATE turns SET tries = 10 * tries;  -- see kWholeTry
)sql"};

}  // namespace

absl::Status CheckFormat(int64_t format, const std::string& store) {
  if (static_cast<uint64_t>(format) <= kMigrations.size()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("the store ", store, " has format ", format, ", and this release reads up to ",
                   kMigrations.size(), "; upgrade Motes, or choose another --store"));
}

int64_t Migrate(Transaction& sql, int64_t format) {
  for (; format < kMigrations.size(); ++format) sql.RunScript(kMigrations[format]);
  return format;
}

void ViewAsMigrated(Transaction& sql, int64_t format) {
  if (format < 2)
    sql.RunScript("CREATE TEMP VIEW specs AS SELECT job, spec, NULL AS resolved FROM main.specs");
}

void DropViews(Transaction& sql) { sql.RunScript("DROP VIEW IF EXISTS temp.specs"); }

}  // namespace motes::server
