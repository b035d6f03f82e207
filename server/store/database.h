// What the store needs of SQLite or PostgreSQL.
//
// Statements are written once, in what the two have in common, with SQLite's types and its ? or ?1
// for an argument. They may also use NOW_MS, the database's clock, and end in FOR UPDATE or FOR
// UPDATE SKIP LOCKED, which SQLite has no need of: its transactions take turns.
#ifndef SERVER_STORE_DATABASE_H_
#define SERVER_STORE_DATABASE_H_

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace motes::server {

// An argument that is bytes, where a plain string is text.
struct Blob {
  std::string_view bytes;
};

struct SqlValue {
  int64_t integer = 0;
  std::string bytes;
};

using SqlRow = std::vector<SqlValue>;
using SqlRows = std::vector<SqlRow>;

// The first statement to fail becomes the transaction's error, and the rest then do nothing and
// return no rows, so callers need not check each.
class Transaction {
 public:
  using Argument = std::variant<int64_t, std::string_view, Blob>;

  virtual ~Transaction() = default;

  // `sql` is a literal: its address names the prepared statement.
  template <typename... Values>
  SqlRows Run(const char* sql, const Values&... values) {
    if (!failure_.ok()) return {};
    const std::initializer_list<Argument> arguments = {ArgumentOf(values)...};
    blob_bytes_ += BlobBytes(arguments);
    return Execute(sql, arguments);
  }

  // The first value of the first row, or 0.
  template <typename... Values>
  int64_t ReadInteger(const char* sql, const Values&... values) {
    const SqlRows rows = Run(sql, values...);
    return rows.empty() ? 0 : rows[0][0].integer;
  }

  // Several statements, with no arguments.
  virtual void RunScript(const std::string& sql) = 0;

  // Waits for every other transaction that has called this with the same name.
  virtual void Exclude(std::string_view name) = 0;

  // Once the transaction has committed, every listener to the database gets the message.
  void Announce(std::string message) { announcements_.push_back(std::move(message)); }

  // A running total of the Blob arguments sent, which need not start at 0.
  int64_t blob_bytes() const { return blob_bytes_; }

 protected:
  static int64_t BlobBytes(std::initializer_list<Argument> arguments) {
    int64_t bytes = 0;
    for (const Argument& argument : arguments) {
      if (const auto* blob = std::get_if<Blob>(&argument)) bytes += blob->bytes.size();
    }
    return bytes;
  }

  virtual SqlRows Execute(const char* sql, std::initializer_list<Argument> arguments) = 0;

  absl::Status failure_;
  std::vector<std::string> announcements_;

 private:
  static Argument ArgumentOf(int64_t value) { return value; }
  static Argument ArgumentOf(std::string_view text) { return text; }
  static Argument ArgumentOf(Blob blob) { return blob; }

  int64_t blob_bytes_ = 0;
};

enum class Access {
  kRead,     // sees one instant
  kNote,     // writes what is harmless to lose
  kWork,     // writes what survives the death of the process, and can be computed again
  kPromise,  // writes what survives a power cut
  kDelete,   // as kPromise, but possible on a full disk; the body may run twice
};

// Thread-safe. A full disk is ResourceExhausted, and a database out of reach is Unavailable.
class Database {
 public:
  using Listener = std::function<void(const std::string& message)>;

  virtual ~Database() = default;

  // Commits if `body` and all its statements succeed, and otherwise rolls back.
  virtual absl::Status Transact(Access access,
                                absl::FunctionRef<absl::Status(Transaction&)> body) = 0;

  // The same, for a body that returns a value.
  template <typename T>
  absl::StatusOr<T> Get(Access access, absl::FunctionRef<absl::StatusOr<T>(Transaction&)> body) {
    absl::StatusOr<T> result;
    const absl::Status status = Transact(access, [&](Transaction& sql) {
      result = body(sql);
      return result.status();
    });
    if (!status.ok()) return status;
    return result;
  }

  // Gives the space of deleted rows back to the disk, if the database does not see to that itself.
  virtual void Reclaim() {}

  // Passes on announcements, on any thread; and an empty message if some may have been missed.
  // Call once, before sharing the database.
  virtual void Listen(Listener listener) = 0;

  // Not OK while the database is known to be out of reach, silent or read-only. Does not block, and
  // is kept up to date only after Listen.
  virtual absl::Status Health() { return absl::OkStatus(); }

  // For messages. It holds no password.
  virtual const std::string& name() const = 0;
};

}  // namespace motes::server

#endif  // SERVER_STORE_DATABASE_H_
