// One connection to PostgreSQL, and the transaction under way on it. Not thread-safe.
#ifndef SERVER_STORE_POSTGRES_CONNECTION_H_
#define SERVER_STORE_POSTGRES_CONNECTION_H_

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "absl/time/time.h"
#include "server/store/database.h"

struct pg_conn;
struct pg_result;

namespace motes::server {

class PostgresConnection final : public Transaction {
 public:
  struct Settings {
    std::string url;
    std::string name;        // for messages
    absl::Duration timeout;  // for a process that has stopped in the middle of a transaction
  };

  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const Settings& settings);
  PostgresConnection(const PostgresConnection&) = delete;
  ~PostgresConnection() override;

  absl::Status Begin(Access access);
  // Commits if `outcome` is OK and no statement has failed.
  absl::Status End(const absl::Status& outcome);
  // Whether it is sound, and in no transaction.
  bool reusable() const;

  absl::Status Subscribe();
  // The announcements that have come, after a wait for some that is no longer than `timeout`.
  absl::StatusOr<std::vector<std::string>> Receive(absl::Duration timeout);

  void RunScript(const std::string& sql) override;
  void Exclude(std::string_view name) override;

 private:
  using Result = std::unique_ptr<pg_result, void (*)(pg_result*)>;

  PostgresConnection(pg_conn* connection, Settings settings)
      : connection_(connection), settings_(std::move(settings)) {}

  SqlRows Execute(const char* sql, std::initializer_list<Argument> arguments) override;
  // Keeps the database from ending the transaction while a statement takes this long to arrive.
  void AllowFor(absl::Duration sending);
  // Null, with the error noted, if the command failed.
  Result Check(pg_result* result);
  absl::Status Error(absl::StatusCode code, const char* message) const;

  pg_conn* const connection_;
  const Settings settings_;
  absl::Duration allowance_;  // for sending one statement of this transaction
  std::unordered_map<const char*, std::string> statements_;  // their names
};

}  // namespace motes::server

#endif  // SERVER_STORE_POSTGRES_CONNECTION_H_
