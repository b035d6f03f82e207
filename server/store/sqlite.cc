#include "server/store/sqlite.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes::server {
namespace {

absl::StatusCode CodeOf(int sqlite_code) {
  switch (sqlite_code) {
    case SQLITE_FULL:
    case SQLITE_NOMEM:
      return absl::StatusCode::kResourceExhausted;
    case SQLITE_BUSY:
    case SQLITE_IOERR:
      return absl::StatusCode::kUnavailable;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
      return absl::StatusCode::kDataLoss;
    default:
      return absl::StatusCode::kInternal;
  }
}

constexpr std::string_view kTemporary = ":memory:";

// Given no name, SQLite spills to a file that it has already unlinked, so memory stays flat however
// long the job. A relative name that starts with "file:" is not to be taken for a URI.
std::string NameFor(const std::string& path) {
  if (path == kTemporary) return "";
  return path.starts_with("file:") ? "./" + path : path;
}

// SQLite takes a null pointer for NULL.
const char* DataOf(std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); }

}  // namespace

Sqlite::Rows::~Rows() { sqlite3_reset(statement_); }

bool Sqlite::Rows::Next() {
  if (!database_.error_.ok()) return false;
  const int code = sqlite3_step(statement_);
  if (code != SQLITE_ROW && code != SQLITE_DONE) database_.Check(code);
  return code == SQLITE_ROW;
}

int64_t Sqlite::Rows::Integer(int column) const { return sqlite3_column_int64(statement_, column); }

std::string_view Sqlite::Rows::Bytes(int column) const {
  const void* data = sqlite3_column_blob(statement_, column);
  if (data == nullptr && sqlite3_errcode(database_.connection_) == SQLITE_NOMEM) {
    database_.Check(SQLITE_NOMEM);
  }
  if (data == nullptr) return "";
  return {static_cast<const char*>(data),
          static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Sqlite>> Sqlite::Open(const std::string& path) {
  std::unique_ptr<Sqlite> database(new Sqlite(path));
  if (path != kTemporary) RETURN_IF_ERROR(database->LockFile());
  database->Check(sqlite3_open_v2(NameFor(path).c_str(), &database->connection_,
                                  SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr));
  RETURN_IF_ERROR(database->error_);
  sqlite3_busy_timeout(database->connection_, 1000);
  return database;
}

// flock is independent of the locks that SQLite takes, so a backup can still read the file, and
// the kernel releases it however the process dies.
absl::Status Sqlite::LockFile() {
  lock_file_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (lock_file_ >= 0 && flock(lock_file_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
  if (errno == EWOULDBLOCK) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the store ", path_, " is in use by another server; stop it, or choose another --store"));
  }
  return absl::FailedPreconditionError(
      absl::StrCat("cannot open the store ", path_, ": ", std::strerror(errno)));
}

Sqlite::~Sqlite() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(connection_);
  if (lock_file_ >= 0) close(lock_file_);
}

absl::Status Sqlite::Transact(Survives survives, absl::FunctionRef<absl::Status()> body) {
  const std::lock_guard lock(mutex_);
  const bool sync = survives == Survives::kPowerCut;
  const absl::Cleanup restore = [&] {
    if (sqlite3_get_autocommit(connection_) == 0) {
      sqlite3_exec(connection_, "ROLLBACK", nullptr, nullptr, nullptr);
    }
    if (sync) sqlite3_exec(connection_, "PRAGMA synchronous = NORMAL", nullptr, nullptr, nullptr);
    error_ = absl::OkStatus();
  };
  if (sync) ExecuteScript("PRAGMA synchronous = FULL");
  Execute("BEGIN");
  const absl::Status status = body();
  if (status.ok()) Execute("COMMIT");
  return error_.ok() ? status : error_;
}

void Sqlite::ExecuteScript(const std::string& sql) {
  if (error_.ok()) Check(sqlite3_exec(connection_, sql.c_str(), nullptr, nullptr, nullptr));
}

absl::Status Sqlite::Configure(const std::string& sql) {
  ExecuteScript(sql);
  return std::exchange(error_, absl::OkStatus());
}

sqlite3_stmt* Sqlite::Prepare(const char* sql) {
  if (!error_.ok()) return nullptr;
  sqlite3_stmt*& statement = statements_[sql];
  if (statement == nullptr) {
    Check(sqlite3_prepare_v3(connection_, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, nullptr));
  }
  return statement;
}

void Sqlite::Bind(sqlite3_stmt* statement, int place, int64_t value) {
  Check(sqlite3_bind_int64(statement, place, value));
}

void Sqlite::Bind(sqlite3_stmt* statement, int place, std::string_view text) {
  Check(
      sqlite3_bind_text64(statement, place, DataOf(text), text.size(), SQLITE_STATIC, SQLITE_UTF8));
}

void Sqlite::Bind(sqlite3_stmt* statement, int place, Blob blob) {
  Check(
      sqlite3_bind_blob64(statement, place, DataOf(blob.bytes), blob.bytes.size(), SQLITE_STATIC));
}

int Sqlite::Changes() const { return error_.ok() ? sqlite3_changes(connection_) : 0; }

void Sqlite::Check(int code) {
  if (code == SQLITE_OK || !error_.ok()) return;
  error_ = absl::Status(CodeOf(code),
                        absl::StrCat("the store ", path_, ": ", sqlite3_errmsg(connection_)));
}

}  // namespace motes::server
