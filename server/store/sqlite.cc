#include "server/store/sqlite.h"

#include <sqlite3.h>
#include <sys/resource.h>

#include <mutex>
#include <optional>
#include <unordered_map>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"
#include "server/store/schema.h"
#include "server/store/sqlite_lock.h"
#include "server/store/sqlite_space.h"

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
constexpr int kBusyMilliseconds = 1000;
// Fewer free pages than this are not worth a checkpoint.
constexpr int64_t kLeastPagesToReclaim = 64;

// SQLite reports an exceeded disk quota or limit on a file's size as an I/O error.
bool MayLackRoom(const absl::Status& status) {
  return absl::IsResourceExhausted(status) || absl::IsUnavailable(status);
}

// Given no name, SQLite spills to a file that it has already unlinked, so memory stays flat however
// long the job. A relative name that starts with "file:" is not to be taken for a URI.
std::string NameFor(const std::string& path) {
  if (path == kTemporary) return "";
  return path.starts_with("file:") ? "./" + path : path;
}

// SQLite takes a null pointer for NULL.
const char* DataOf(std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); }

std::string Translate(const char* sql) {
  return absl::StrReplaceAll(
      sql, {{" FOR UPDATE", ""},
            {" SKIP LOCKED", ""},
            {"NOW_MS", "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)"}});
}

int Bind(sqlite3_stmt* statement, int place, const Transaction::Argument& argument) {
  if (const auto* text = std::get_if<std::string_view>(&argument))
    return sqlite3_bind_text64(statement, place, DataOf(*text), text->size(), SQLITE_STATIC,
                               SQLITE_UTF8);
  if (const auto* blob = std::get_if<Blob>(&argument))
    return sqlite3_bind_blob64(statement, place, DataOf(blob->bytes), blob->bytes.size(),
                               SQLITE_STATIC);
  return sqlite3_bind_int64(statement, place, std::get<int64_t>(argument));
}

// One connection, which is the transaction of whoever holds its mutex.
class Sqlite final : public Database, private Transaction {
 public:
  explicit Sqlite(std::string path) : path_(std::move(path)) {}

  ~Sqlite() override { Disconnect(); }

  absl::Status Open() {
    RETURN_IF_ERROR(Connect());
    if (path_ != kTemporary && !HasWriteAheadLog()) {
      lock_.Release();
      RunScript("PRAGMA journal_mode = WAL");
      RETURN_IF_ERROR(failure_);
      Disconnect();
      RETURN_IF_ERROR(Connect());
    }
    // Some builds overwrite every freed page, which would double the cost of a saved state.
    RunScript(
        "PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;"
        "PRAGMA secure_delete = FAST; PRAGMA journal_size_limit = 67108864");
    RespectFileSizeLimit();
    RETURN_IF_ERROR(failure_);
    absl::Status status = Prepare();
    if (format_ == 0 || !MayLackRoom(status)) return status;
    ViewAsMigrated(*this, format_);
    return failure_;
  }

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    std::vector<std::string> messages;
    {
      const std::lock_guard lock(mutex_);
      if (access != Access::kRead) RETURN_IF_ERROR(Prepare());
      RETURN_IF_ERROR(RunMakingRoom(access, body));
      messages.swap(announcements_);
    }
    for (const std::string& message : messages) listener_(message);
    return absl::OkStatus();
  }

  void Reclaim() override {
    const std::lock_guard lock(mutex_);
    if (!reserve_.has_value()) return;
    const int64_t free_pages = ReadInteger("PRAGMA freelist_count");
    failure_ = absl::OkStatus();
    if (free_pages >= kLeastPagesToReclaim) ShrinkFiles();
    reserve_->Hold();
  }

  void Listen(Listener listener) override { listener_ = std::move(listener); }
  const std::string& name() const override { return path_; }

 private:
  // Changes nothing in the file.
  absl::Status Connect() {
    if (path_ != kTemporary) RETURN_IF_ERROR(lock_.Acquire(path_));
    Check(sqlite3_open_v2(NameFor(path_).c_str(), &connection_,
                          SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr));
    RETURN_IF_ERROR(failure_);
    sqlite3_busy_timeout(connection_, kBusyMilliseconds);
    // Even the first read needs room, for the log's index.
    if (path_ != kTemporary) reserve_.emplace(sqlite3_db_filename(connection_, "main")).Release();
    ASSIGN_OR_RETURN(format_,
                     Get<int64_t>(Access::kRead, [&](Transaction&) { return ReadFormat(); }));
    return CheckFormat(format_, path_);
  }

  void Disconnect() {
    for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
    statements_.clear();
    lock_.Release();
    sqlite3_close(std::exchange(connection_, nullptr));
  }

  bool HasWriteAheadLog() {
    const SqlRows mode = Run("PRAGMA journal_mode");
    return !mode.empty() && mode[0][0].bytes == "wal";
  }

  // A commit past the process's limit would fit in the log, but its checkpoint would never succeed.
  void RespectFileSizeLimit() {
    rlimit limit{};
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return;
    if (const int64_t page_bytes = ReadInteger("PRAGMA page_size"); page_bytes > 0)
      RunScript(absl::StrCat("PRAGMA max_page_count = ", limit.rlim_cur / page_bytes));
  }

  // Does what must precede the first change. With no room for that, the store can still be read.
  absl::Status Prepare() {
    if (prepared_) return absl::OkStatus();
    RETURN_IF_ERROR(RunMakingRoom(Access::kDelete, [&](Transaction& sql) {
      DropViews(sql);
      if (const int64_t now = Migrate(sql, format_); now != format_)
        RunScript(absl::StrCat("PRAGMA application_id = ", kApplicationId,
                               "; PRAGMA user_version = ", now));
      Run("DELETE FROM leases");  // whoever had the file before has gone
      return absl::OkStatus();
    }));
    prepared_ = true;
    if (reserve_.has_value()) reserve_->Hold();
    return absl::OkStatus();
  }

  // A write that finds the disk full leaves as much room as can be had for the next one. A deletion
  // then tries again, in the reserve's space.
  absl::Status RunMakingRoom(Access access, absl::FunctionRef<absl::Status(Transaction&)> body) {
    absl::Status status = RunOnce(access, body);
    if (access == Access::kRead || !reserve_.has_value() || !MayLackRoom(status)) return status;
    ShrinkFiles();
    if (access == Access::kDelete) {
      reserve_->Release();
      status = RunOnce(access, body);
      ShrinkFiles();
    }
    reserve_->Hold();
    return status;
  }

  absl::Status RunOnce(Access access, absl::FunctionRef<absl::Status(Transaction&)> body) {
    const bool sync = access == Access::kPromise || access == Access::kDelete;
    const absl::Cleanup restore = [&] {
      RollBack();
      if (sync) sqlite3_exec(connection_, "PRAGMA synchronous = NORMAL", nullptr, nullptr, nullptr);
    };
    announcements_.clear();
    if (sync) RunScript("PRAGMA synchronous = FULL");
    Run("BEGIN");
    absl::Status status = body(*this);
    if (status.ok() && access != Access::kDelete) HoldReserveForCommit();
    if (status.ok()) Run("COMMIT");
    RETURN_IF_ERROR(failure_);
    return status;
  }

  // Ends any transaction that is still open, and forgets its failure.
  void RollBack() {
    if (sqlite3_get_autocommit(connection_) == 0)
      sqlite3_exec(connection_, "ROLLBACK", nullptr, nullptr, nullptr);
    failure_ = absl::OkStatus();
  }

  void HoldReserveForCommit() {
    const bool writes = sqlite3_txn_state(connection_, "main") == SQLITE_TXN_WRITE;
    if (writes && failure_.ok() && reserve_.has_value() && !reserve_->Hold()) NoteFullDisk();
  }

  // Empties the log, in the reserve's space if need be, and gives back the free pages. It does
  // neither while another process, such as a backup, reads an earlier state.
  void ShrinkFiles() {
    const auto checkpoint = [&] {
      return sqlite3_wal_checkpoint_v2(connection_, "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr,
                                       nullptr);
    };
    sqlite3_busy_timeout(connection_, 0);
    int code = checkpoint();
    if (code != SQLITE_OK && code != SQLITE_BUSY) {
      reserve_->Release();
      code = checkpoint();
    }
    if (code == SQLITE_OK) {
      Run("BEGIN IMMEDIATE");
      if (failure_.ok() && reserve_->LogBytes() == 0) PunchFreePages(lock_.file());
      RollBack();
    }
    sqlite3_busy_timeout(connection_, kBusyMilliseconds);
  }

  absl::StatusOr<int64_t> ReadFormat() {
    if (ReadInteger("SELECT count(*) FROM sqlite_schema") == 0) return 0;
    if (ReadInteger("PRAGMA application_id") == kApplicationId)
      return ReadInteger("PRAGMA user_version");
    return absl::FailedPreconditionError(
        absl::StrCat(path_, " is another program's database; choose another --store"));
  }

  void RunScript(const std::string& sql) override {
    if (failure_.ok()) Check(sqlite3_exec(connection_, sql.c_str(), nullptr, nullptr, nullptr));
  }

  void Exclude(std::string_view /*name*/) override {}

  SqlRows Execute(const char* sql, std::initializer_list<Argument> arguments) override {
    sqlite3_stmt*& statement = statements_[sql];
    if (statement == nullptr) {
      Check(sqlite3_prepare_v3(connection_, Translate(sql).c_str(), -1, SQLITE_PREPARE_PERSISTENT,
                               &statement, nullptr));
    }
    const absl::Cleanup reset = [&] { sqlite3_reset(statement); };
    int place = 0;
    for (const Argument& argument : arguments) Check(Bind(statement, ++place, argument));
    SqlRows rows;
    while (failure_.ok()) {
      const int code = sqlite3_step(statement);
      if (code == SQLITE_DONE) return rows;
      if (code == SQLITE_ROW) {
        rows.push_back(ReadRow(statement));
      } else {
        Check(code);
      }
    }
    return {};
  }

  SqlRow ReadRow(sqlite3_stmt* statement) {
    SqlRow row(sqlite3_column_count(statement));
    for (int i = 0; i < row.size(); ++i) {
      if (sqlite3_column_type(statement, i) == SQLITE_INTEGER) {
        row[i].integer = sqlite3_column_int64(statement, i);
      } else if (const void* data = sqlite3_column_blob(statement, i)) {
        row[i].bytes.assign(static_cast<const char*>(data), sqlite3_column_bytes(statement, i));
      } else if (sqlite3_errcode(connection_) == SQLITE_NOMEM) {
        Check(SQLITE_NOMEM);
      }
    }
    return row;
  }

  void Check(int code) {
    if (code == SQLITE_OK || !failure_.ok()) return;
    if (code == SQLITE_FULL) return NoteFullDisk();
    failure_ = absl::Status(CodeOf(code),
                            absl::StrCat("the store ", path_, ": ", sqlite3_errmsg(connection_)));
  }

  void NoteFullDisk() {
    failure_ = absl::ResourceExhaustedError(absl::StrCat(
        "the store ", path_, ": its disk is full; delete jobs, or make room on the disk"));
  }

  const std::string path_;
  int64_t format_ = 0;                  // as it was found
  bool prepared_ = false;               // whether Prepare has succeeded
  std::optional<DiskReserve> reserve_;  // unless the store is temporary
  StoreLock lock_;
  sqlite3* connection_ = nullptr;
  std::mutex mutex_;
  std::unordered_map<const char*, sqlite3_stmt*> statements_;
  Listener listener_ = [](const std::string&) {};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenSqlite(const std::string& path) {
  auto database = std::make_unique<Sqlite>(path);
  RETURN_IF_ERROR(database->Open());
  return database;
}

}  // namespace motes::server
