// BackUpSqlite.
#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"

namespace motes::server {
namespace {

namespace fs = std::filesystem;
using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

constexpr int kBusyMilliseconds = 10'000;

// Null if it fails, and stepping it then fails too.
Statement Prepare(sqlite3* connection, const char* sql) {
  sqlite3_stmt* statement = nullptr;
  sqlite3_prepare_v2(connection, sql, -1, &statement, nullptr);
  return {statement, sqlite3_finalize};
}

absl::Status LastSystemError() { return absl::FailedPreconditionError(std::strerror(errno)); }

// VACUUM INTO reads in one transaction. SQLite's backup API, which the shell's .backup calls a few
// pages at a time, starts again whenever the store changes. The names are absolute, so that
// neither is taken for a URI.
absl::Status CopyInto(const fs::path& store, const fs::path& empty_file) {
  if (access(store.c_str(), R_OK) != 0) return LastSystemError();
  sqlite3* connection = nullptr;
  const absl::Cleanup close = [&] { sqlite3_close(connection); };
  const auto error = [&] { return absl::FailedPreconditionError(sqlite3_errmsg(connection)); };
  if (sqlite3_open_v2(store.c_str(), &connection, SQLITE_OPEN_READONLY, nullptr) != SQLITE_OK)
    return error();
  sqlite3_busy_timeout(connection, kBusyMilliseconds);
  const Statement id = Prepare(connection, "PRAGMA application_id");
  if (sqlite3_step(id.get()) != SQLITE_ROW) return error();
  if (sqlite3_column_int64(id.get(), 0) != kApplicationId)
    return absl::FailedPreconditionError("it is not a store of Motes");
  sqlite3_reset(id.get());
  const Statement vacuum = Prepare(connection, "VACUUM INTO ?");
  if (vacuum == nullptr) return error();
  sqlite3_bind_text(vacuum.get(), 1, empty_file.c_str(), -1, SQLITE_STATIC);
  return sqlite3_step(vacuum.get()) == SQLITE_DONE ? absl::OkStatus() : error();
}

absl::Status Sync(const fs::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return LastSystemError();
  absl::Status status = fsync(file) == 0 ? absl::OkStatus() : LastSystemError();
  close(file);
  return status;
}

absl::Status BackUp(const fs::path& store, const fs::path& copy) {
  // SQLite would apply a log that an earlier file of that name has left.
  for (const std::string& name : {copy.string(), copy.string() + "-wal"}) {
    if (access(name.c_str(), F_OK) == 0)
      return absl::AlreadyExistsError(name + " exists; remove it, or choose another --backup");
  }
  std::string partial = copy.string() + ".partial-XXXXXX";
  const int file = mkstemp(partial.data());
  if (file < 0) return LastSystemError();
  close(file);
  const absl::Cleanup discard = [&] { unlink(partial.c_str()); };
  RETURN_IF_ERROR(CopyInto(store, partial));
  RETURN_IF_ERROR(Sync(partial));
  if (std::rename(partial.c_str(), copy.c_str()) != 0) return LastSystemError();
  return Sync(copy.parent_path());
}

}  // namespace

absl::Status BackUpSqlite(const std::string& path, const std::string& copy) {
  absl::Status status = BackUp(fs::absolute(path), fs::absolute(copy));
  if (status.ok()) return status;
  return {status.code(),
          absl::StrCat("cannot copy the store ", path, " to ", copy, ": ", status.message())};
}

}  // namespace motes::server
