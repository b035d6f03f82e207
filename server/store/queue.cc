#include "server/store/queue.h"

#include <algorithm>
#include <utility>

#include "core/status_macros.h"
#include "server/store/change.h"

namespace motes::server {
namespace {

// A turn whose process has died this often runs alone, so that it takes no other turn with it.
constexpr int kDeathsBeforeIsolation = 2;

struct Candidate {
  int64_t job = 0;
  int64_t level = 0;
  Turn turn;
};

// Passes over the jobs of which `busy_holder` has a turn, unless that is 0.
std::optional<Candidate> LockNextTurn(Transaction& sql, const std::string& owner,
                                      int64_t busy_holder) {
  SqlRows jobs = sql.Run(
      "SELECT job, level, id, round, opened, task_bytes, output_bytes FROM jobs "
      "WHERE owner = ? AND waiting = 1 AND job NOT IN (SELECT job FROM turns WHERE holder <> 0 AND "
      "holder = ?) "
      "ORDER BY level, job LIMIT 1 FOR UPDATE SKIP LOCKED",
      owner, busy_holder);
  if (jobs.empty()) return std::nullopt;
  SqlRow& job = jobs[0];
  const SqlRows turns =
      sql.Run("SELECT task, tries FROM turns WHERE job = ? AND holder = 0 ORDER BY task LIMIT 1",
              job[0].integer);
  if (turns.empty()) return std::nullopt;
  Candidate next{.job = job[0].integer, .level = job[1].integer};
  Turn& turn = next.turn;
  turn.job_id = std::move(job[2].bytes);
  turn.round = job[3].integer;
  turn.task = turns[0][0].integer;
  turn.owner = owner;
  turn.opened = job[4].integer;
  turn.deaths = turns[0][1].integer / kWholeTry;
  turn.bytes = turn.deaths < kDeathsBeforeIsolation ? job[5].integer : kAlone;
  turn.output_bytes = job[6].integer;
  return next;
}

// An idle owner or job earns no credit: its level is raised to that of the last turn to start.
void Take(Transaction& sql, const Candidate& next, int64_t holder, int64_t job_floor,
          int64_t owner_floor) {
  sql.Run("UPDATE turns SET holder = ?, tries = tries + ? WHERE job = ? AND task = ?", holder,
          kWholeTry, next.job, next.turn.task);
  const int64_t start = std::max(next.level, job_floor);
  const int64_t waiting = sql.ReadInteger(
      "UPDATE jobs SET level = ?2, waiting = CASE WHEN EXISTS (SELECT 1 FROM turns "
      "WHERE job = ?1 AND holder = 0) THEN 1 ELSE 0 END WHERE job = ?1 RETURNING waiting",
      next.job, start + kTurnMicros);
  sql.Run(
      "UPDATE owners SET job_started = ?1, started = CASE WHEN level < ?2 THEN ?2 ELSE level END, "
      "level = ?3 + CASE WHEN level < ?2 THEN ?2 ELSE level END WHERE name = ?4",
      start, owner_floor, kTurnMicros, next.turn.owner);
  // Others may have passed over the job while it was locked.
  if (waiting != 0) sql.Announce(Change{Change::kClaimed, true, next.turn.job_id}.Encode());
}

// A turn that is given back does not count as a try.
void Free(Transaction& sql, const TurnKey& turn, int64_t holder, bool given_back) {
  const int64_t job =
      sql.ReadInteger("SELECT job FROM jobs WHERE id = ? AND round = ? FOR UPDATE SKIP LOCKED",
                      turn.job_id, turn.round);
  if (sql.Run(
             "UPDATE turns SET holder = 0, tries = CASE WHEN tries < ?1 THEN 0 ELSE tries - ?1 END "
             "WHERE job = ?2 AND task = ?3 AND holder = ?4 RETURNING task",
             given_back ? kWholeTry : 0, job, turn.task, holder)
          .empty())
    return;
  sql.Run("UPDATE jobs SET waiting = 1 WHERE job = ?", job);
  sql.Announce(Change{Change::kClaimed, true, turn.job_id}.Encode());
}

bool IsOpen(Transaction& sql, const TurnKey& turn) {
  return !sql.Run(
                 "SELECT task FROM turns JOIN jobs USING (job) WHERE id = ? AND round = ? AND task "
                 "= ?",
                 turn.job_id, turn.round, turn.task)
              .empty();
}

}  // namespace

absl::StatusOr<std::optional<Turn>> Queue::Claim(int64_t holder, int64_t room, bool other_job) {
  return database_.Get<
      std::optional<Turn>>(Access::kNote, [&](Transaction& sql) -> std::optional<Turn> {
    for (const SqlRow& owner : sql.Run(
             "SELECT name, job_started, (SELECT max(started) FROM owners) FROM owners WHERE EXISTS "
             "(SELECT 1 FROM jobs WHERE owner = name AND waiting = 1) ORDER BY level, started")) {
      const std::optional<Candidate> next =
          LockNextTurn(sql, owner[0].bytes, other_job ? holder : 0);
      if (!next.has_value()) continue;
      if (next->turn.bytes > room) break;
      Take(sql, *next, holder, owner[1].integer, owner[2].integer);
      return next->turn;
    }
    return std::nullopt;
  });
}

absl::Status Queue::Reserve(const TurnKey& turn, int64_t bytes) {
  return database_.Transact(Access::kNote, [&](Transaction& sql) {
    sql.Run("UPDATE jobs SET task_bytes = ?1 WHERE id = ?2 AND round = ?3 AND task_bytes < ?1",
            bytes, turn.job_id, turn.round);
    return absl::OkStatus();
  });
}

absl::Status Queue::Excuse(const TurnKey& turn, int64_t holder, bool excused) {
  return database_.Transact(Access::kNote, [&](Transaction& sql) {
    const int64_t job = sql.ReadInteger(
        "SELECT job FROM jobs WHERE id = ? AND round = ? FOR UPDATE", turn.job_id, turn.round);
    sql.Run("UPDATE turns SET tries = tries + ? WHERE job = ? AND task = ? AND holder = ?",
            (excused ? -1 : 1) * (kWholeTry - 1), job, turn.task, holder);
    return absl::OkStatus();
  });
}

absl::Status Queue::Charge(const Turn& turn, absl::Duration taken) {
  return database_.Transact(Access::kNote, [&](Transaction& sql) {
    sql.Run("UPDATE owners SET level = level + ? WHERE name = ?",
            absl::ToInt64Microseconds(taken) - kTurnMicros, turn.owner);
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<TurnKey>> Queue::Renew(int64_t holder, absl::Duration lease,
                                                  const std::vector<TurnKey>& running,
                                                  const Load& load) {
  std::vector<TurnKey> closed = running;
  std::vector<std::pair<TurnKey, int64_t>> abandoned;
  RETURN_IF_ERROR(database_.Transact(Access::kNote, [&](Transaction& sql) {
    sql.Run(
        "INSERT INTO leases VALUES (?1, NOW_MS + ?2, ?3, ?4, ?5) ON CONFLICT (holder) DO UPDATE "
        "SET deadline = excluded.deadline, workers = ?3, busy_workers = ?4, bytes_in_use = ?5",
        holder, absl::ToInt64Milliseconds(lease), load.workers, load.busy_workers,
        load.bytes_in_use);
    for (const SqlRow& row : sql.Run(
             "SELECT id, round, task, holder FROM turns JOIN jobs USING (job) WHERE holder <> 0 "
             "AND "
             "(holder = ? OR holder NOT IN (SELECT holder FROM leases WHERE deadline > NOW_MS))",
             holder)) {
      TurnKey turn{row[0].bytes, row[1].integer, static_cast<int>(row[2].integer)};
      if (row[3].integer != holder || std::erase(closed, turn) == 0)
        abandoned.emplace_back(std::move(turn), row[3].integer);
    }
    std::erase_if(closed, [&](const TurnKey& turn) { return IsOpen(sql, turn); });
    return absl::OkStatus();
  }));
  for (const auto& entry : abandoned) {
    RETURN_IF_ERROR(database_.Transact(Access::kNote, [&](Transaction& sql) {
      Free(sql, entry.first, entry.second, /*given_back=*/entry.second == holder);
      return absl::OkStatus();
    }));
  }
  return closed;
}

absl::Status Queue::Count(int64_t busy_micros, int64_t particle_rows) {
  return database_.Transact(Access::kNote, [&](Transaction& sql) {
    sql.Run("UPDATE totals SET busy_micros = busy_micros + ?, particle_rows = particle_rows + ?",
            busy_micros, particle_rows);
    return absl::OkStatus();
  });
}

absl::StatusOr<Load> Queue::ReadLoad() {
  return database_.Get<Load>(Access::kRead, [](Transaction& sql) {
    Load load{.waiting_turns = sql.ReadInteger("SELECT count(*) FROM turns WHERE holder = 0")};
    for (const SqlRow& row : sql.Run(
             "SELECT workers, busy_workers, bytes_in_use FROM leases WHERE deadline > NOW_MS")) {
      load.workers += row[0].integer;
      load.busy_workers += row[1].integer;
      load.bytes_in_use += row[2].integer;
    }
    for (const SqlRow& row : sql.Run("SELECT busy_micros, particle_rows FROM totals")) {
      load.busy_micros = row[0].integer;
      load.particle_rows = row[1].integer;
    }
    return load;
  });
}

}  // namespace motes::server
