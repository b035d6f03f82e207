#include "server/store/storage_quota.h"

#include "absl/strings/str_cat.h"

namespace motes::server {
namespace {

constexpr absl::Duration kLifeOfACount = absl::Seconds(1);
// A dataset is safe for this long after its upload, so that its job can be submitted.
constexpr absl::Duration kTimeToSubmit = absl::Minutes(1);

// Neither database reads a value to find its length.
int64_t CountStoredBytes(Transaction& sql, const std::string& owner) {
  return sql.ReadInteger(
      "SELECT CAST(sum(bytes) AS BIGINT) FROM ("
      "SELECT size AS bytes FROM datasets WHERE owner = ?1 UNION ALL "
      "SELECT output_bytes FROM jobs WHERE owner = ?1 UNION ALL "
      "SELECT length(spec) + coalesce(length(resolved), 0) FROM jobs JOIN specs USING (job) "
      "WHERE owner = ?1 UNION ALL "
      "SELECT length(states.state) FROM jobs JOIN states USING (job) WHERE owner = ?1 UNION ALL "
      "SELECT length(state_parts.bytes) FROM jobs JOIN state_parts USING (job) WHERE owner = ?1 "
      "UNION ALL "
      "SELECT length(tasks.state) FROM jobs JOIN tasks USING (job) WHERE owner = ?1 UNION ALL "
      "SELECT length(event) FROM jobs JOIN waiting_events USING (job) WHERE owner = ?1 UNION ALL "
      "SELECT length(result) FROM jobs JOIN result_pages USING (job) WHERE owner = ?1) AS parts",
      owner);
}

// Returns the bytes freed, which are 0 unless they reach `wanted`.
int64_t EvictDatasets(Transaction& sql, const std::string& owner, int64_t wanted,
                      absl::Time before) {
  const SqlRows unused = sql.Run(
      "SELECT dataset, size FROM datasets WHERE owner = ? AND complete = 1 AND touched < ? AND NOT "
      "EXISTS (SELECT 1 FROM uses WHERE uses.dataset = datasets.dataset) ORDER BY touched "
      "FOR UPDATE SKIP LOCKED",
      owner, absl::ToUnixMillis(before));
  int64_t freed = 0;
  size_t count = 0;
  while (freed < wanted && count < unused.size()) freed += unused[count++][1].integer;
  if (freed < wanted) return 0;
  for (size_t i = 0; i < count; ++i)
    sql.Run("DELETE FROM datasets WHERE dataset = ?", unused[i][0].integer);
  return freed;
}

}  // namespace

absl::Status StorageQuota::Check(Transaction& sql, const std::string& owner, int64_t bytes,
                                 absl::Time now) {
  if (limit_mib_ == 0) return absl::OkStatus();
  const int64_t limit = limit_mib_ << 20;
  std::unique_lock lock(mutex_);
  Estimate& estimate = estimates_[owner];
  estimate.bytes += bytes;
  if (estimate.bytes <= limit && absl::AbsDuration(now - estimate.counted) < kLifeOfACount)
    return absl::OkStatus();
  lock.unlock();
  int64_t stored = CountStoredBytes(sql, owner);
  if (stored > limit) stored -= EvictDatasets(sql, owner, stored - limit, now - kTimeToSubmit);
  lock.lock();
  estimate = {stored, now};
  if (stored <= limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("your jobs and datasets would take more than ", limit_mib_,
                   " MiB of the store; delete some jobs, or raise the server's --max-stored"));
}

}  // namespace motes::server
