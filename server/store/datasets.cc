#include "server/store/datasets.h"

#include "core/status_macros.h"

namespace motes::server {
namespace {

// Datasets go in and out in parts, a transaction each, so that a large one holds up nobody.
constexpr size_t kPartBytes = size_t{2} << 20;

}  // namespace

absl::Status Datasets::Put(const std::string& id, std::string_view content) const {
  SqlRows found;
  RETURN_IF_ERROR(database_.Transact(Access::kWork, [&](Transaction& sql) {
    found = sql.Run(
        "INSERT INTO datasets (owner, id, size, complete, touched) VALUES (?1, ?2, ?3, 0, ?4) "
        "ON CONFLICT (owner, id) DO UPDATE SET touched = ?4 RETURNING dataset, complete",
        owner_, id, content.size(), absl::ToUnixMillis(now_));
    if (found.empty() || found[0][1].integer != 0) return absl::OkStatus();
    return quota_.Check(sql, owner_, content.size(), now_);
  }));
  if (found[0][1].integer != 0) return absl::OkStatus();
  const int64_t dataset = found[0][0].integer;
  absl::Status status = PutParts(dataset, content);
  if (!absl::IsResourceExhausted(status)) return status;
  // The parts that did fit would keep the disk full, and no call can delete them.
  const auto discard = [&](Transaction& sql) {
    sql.Run("DELETE FROM datasets WHERE dataset = ? AND complete = 0", dataset);
    return absl::OkStatus();
  };
  if (database_.Transact(Access::kDelete, discard).ok()) database_.Reclaim();
  return status;
}

absl::Status Datasets::PutParts(int64_t dataset, std::string_view content) const {
  bool complete = false;
  for (size_t start = 0; !complete; start += kPartBytes) {
    complete = start + kPartBytes >= content.size();
    RETURN_IF_ERROR(
        database_.Transact(complete ? Access::kPromise : Access::kWork, [&](Transaction& sql) {
          sql.Run("INSERT INTO dataset_parts VALUES (?, ?, ?) ON CONFLICT DO NOTHING", dataset,
                  start, Blob{content.substr(start, kPartBytes)});
          if (complete) sql.Run("UPDATE datasets SET complete = 1 WHERE dataset = ?", dataset);
          return absl::OkStatus();
        }));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> Datasets::Read(const std::string& id) const {
  ASSIGN_OR_RETURN(
      const SqlRows found, database_.Get<SqlRows>(Access::kRead, [&](Transaction& sql) {
        return sql.Run(
            "SELECT dataset, size FROM datasets WHERE owner = ? AND id = ? AND complete = 1",
            owner_, id);
      }));
  if (found.empty()) return absl::NotFoundError("there is no dataset '" + id + "'");
  std::string content;
  content.reserve(found[0][1].integer);
  while (content.size() < found[0][1].integer) {
    ASSIGN_OR_RETURN(
        const SqlRows part, database_.Get<SqlRows>(Access::kRead, [&](Transaction& sql) {
          return sql.Run("SELECT bytes FROM dataset_parts WHERE dataset = ? AND start = ?",
                         found[0][0].integer, content.size());
        }));
    if (part.empty() || part[0][0].bytes.empty())
      return absl::DataLossError("the store lacks part of dataset " + id);
    content += part[0][0].bytes;
  }
  return content;
}

}  // namespace motes::server
