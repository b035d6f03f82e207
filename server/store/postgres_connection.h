// One connection to PostgreSQL, and the transaction under way on it. Not thread-safe.
#ifndef SERVER_STORE_POSTGRES_CONNECTION_H_
#define SERVER_STORE_POSTGRES_CONNECTION_H_

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "absl/time/time.h"
#include "server/store/database.h"
#include "server/store/watchdog.h"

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

  // How long a database may take over a command that is no work.
  static constexpr absl::Duration kPromptAnswer = absl::Seconds(5);

  // Connects to the first host of the URL that takes writes. The watchdog must outlive the result.
  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const Settings& settings,
                                                                  Watchdog& watchdog);
  PostgresConnection(const PostgresConnection&) = delete;
  ~PostgresConnection() override;

  absl::Status Begin(Access access);
  // Commits if `outcome` is OK and no statement has failed.
  absl::Status End(const absl::Status& outcome);
  // Whether it is sound, and in no transaction.
  bool reusable() const;

  // Unavailable unless the database answers promptly, and still takes writes.
  absl::Status Ping();

  absl::Status Subscribe();
  // The announcements that have come, after a wait for some that is no longer than `timeout`.
  absl::StatusOr<std::vector<std::string>> Receive(absl::Duration timeout);

  void RunScript(const std::string& sql) override;
  void Exclude(std::string_view name) override;

 private:
  using Result = std::unique_ptr<pg_result, void (*)(pg_result*)>;

  PostgresConnection(pg_conn* connection, Settings settings, Watchdog& watchdog);

  SqlRows Execute(const char* sql, std::initializer_list<Argument> arguments) override;
  // Keeps the database from ending the transaction while a statement takes this long to arrive.
  void AllowFor(absl::Duration sending);
  // Does nothing after a failure.
  Result Command(const std::string& sql, absl::Duration patience = kPromptAnswer);
  // Null, with the error noted, if libpq's call fails or the database is silent for `patience`.
  Result Await(absl::Duration patience, absl::FunctionRef<pg_result*()> call);
  absl::Status Error(absl::StatusCode code, absl::string_view message) const;

  pg_conn* const connection_;
  // A duplicate, since libpq may close its own, whose number the watchdog could then find reused.
  const int socket_;
  const Settings settings_;
  Watchdog& watchdog_;
  absl::Duration allowance_;  // for sending one statement of this transaction
  std::unordered_map<const char*, std::string> statements_;  // their names
};

}  // namespace motes::server

#endif  // SERVER_STORE_POSTGRES_CONNECTION_H_
