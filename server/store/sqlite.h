// One SQLite connection, with cached statements and transactions.
//
// Statements run only inside Transact, which holds the connection's lock. The first one to fail
// turns the rest into no-ops and becomes the transaction's error, so callers need not check each.
#ifndef SERVER_STORE_SQLITE_H_
#define SERVER_STORE_SQLITE_H_

#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace motes::server {

class Sqlite {
 public:
  // An argument that is bytes, where a plain string is text.
  struct Blob {
    std::string_view bytes;
  };

  // What a committed transaction must survive.
  enum class Survives { kCrash, kPowerCut };

  class Rows {
   public:
    Rows(Sqlite& database, sqlite3_stmt* statement) : database_(database), statement_(statement) {}
    Rows(const Rows&) = delete;
    ~Rows();

    // Moves to the next row, which at first is the first. False if there is none.
    bool Next();
    int64_t Integer(int column) const;
    // Lasts until the next row.
    std::string_view Bytes(int column) const;

   private:
    Sqlite& database_;
    sqlite3_stmt* statement_;
  };

  // Creates the file if need be. FailedPrecondition if another server has it open.
  static absl::StatusOr<std::unique_ptr<Sqlite>> Open(const std::string& path);
  ~Sqlite();

  // Commits if `body` and all its statements succeed, and otherwise rolls back.
  absl::Status Transact(Survives survives, absl::FunctionRef<absl::Status()> body);

  // `sql` is a literal: its address names the cached statement. The arguments are not copied.
  template <typename... Arguments>
  Rows Query(const char* sql, const Arguments&... arguments) {
    sqlite3_stmt* statement = Prepare(sql);
    [[maybe_unused]] int place = 0;
    if (statement != nullptr) (Bind(statement, ++place, arguments), ...);
    return {*this, statement};
  }

  // Returns the number of rows changed.
  template <typename... Arguments>
  int Execute(const char* sql, const Arguments&... arguments) {
    Query(sql, arguments...).Next();
    return Changes();
  }

  // Several statements, with no arguments.
  void ExecuteScript(const std::string& sql);

  // For the pragmas that cannot run inside a transaction. Call before sharing the connection.
  absl::Status Configure(const std::string& sql);

 private:
  explicit Sqlite(std::string path) : path_(std::move(path)) {}

  absl::Status LockFile();
  sqlite3_stmt* Prepare(const char* sql);
  void Bind(sqlite3_stmt* statement, int place, int64_t value);
  void Bind(sqlite3_stmt* statement, int place, std::string_view text);
  void Bind(sqlite3_stmt* statement, int place, Blob blob);
  int Changes() const;
  void Check(int code);

  const std::string path_;
  int lock_file_ = -1;
  sqlite3* connection_ = nullptr;
  std::mutex mutex_;
  std::unordered_map<const char*, sqlite3_stmt*> statements_;
  absl::Status error_;  // of the transaction under way
};

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_H_
