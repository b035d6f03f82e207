#include "server/store/postgres.h"

#include <libpq-fe.h>

#include <map>
#include <mutex>
#include <semaphore>
#include <thread>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "server/store/postgres_connection.h"
#include "server/store/schema.h"

namespace motes::server {
namespace {

constexpr int kMostConnections = 4;  // besides the listener's
constexpr absl::Duration kPause = absl::Milliseconds(100);

// The library's own complaint about a URL would quote its password.
absl::StatusOr<std::string> NameOf(const std::string& url) {
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
  if (options == nullptr) {
    return absl::InvalidArgumentError(
        "--store is not a valid URL; write postgres://USER@HOST:PORT/DATABASE");
  }
  std::map<std::string, std::string> parts;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val != nullptr) parts[option->keyword] = option->val;
  }
  return absl::StrCat("postgres://", parts["host"], parts["port"].empty() ? "" : ":", parts["port"],
                      "/", parts["dbname"]);
}

class Postgres final : public Database {
 public:
  explicit Postgres(PostgresConnection::Settings settings) : settings_(std::move(settings)) {}

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    if (!slots_.try_acquire_for(std::chrono::seconds(5)))
      return absl::UnavailableError("the store " + name() + " is too slow to answer");
    const absl::Cleanup release = [&] { slots_.release(); };
    ASSIGN_OR_RETURN(Connection connection, Begin(access));
    absl::Status status = connection->End(body(*connection));
    const std::lock_guard lock(mutex_);
    if (connection->reusable()) idle_.push_back(std::move(connection));
    return status;
  }

  void Listen(Listener listener) override {
    listening_ = std::jthread([this, listener = std::move(listener)](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        if (!Relay(listener, stop).ok()) absl::SleepFor(2 * kPause);
      }
    });
  }

  const std::string& name() const override { return settings_.name; }

 private:
  using Connection = std::unique_ptr<PostgresConnection>;

  Connection TakeIdle() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return nullptr;
    Connection connection = std::move(idle_.back());
    idle_.pop_back();
    return connection;
  }

  absl::StatusOr<Connection> Begin(Access access) {
    // Those that were idle through a restart of the database fail here.
    while (Connection connection = TakeIdle()) {
      if (connection->Begin(access).ok()) return connection;
    }
    ASSIGN_OR_RETURN(Connection connection, PostgresConnection::Open(settings_));
    RETURN_IF_ERROR(connection->Begin(access));
    return connection;
  }

  absl::Status Relay(const Listener& listener, const std::stop_token& stop) {
    ASSIGN_OR_RETURN(const Connection connection, PostgresConnection::Open(settings_));
    RETURN_IF_ERROR(connection->Subscribe());
    listener("");
    while (!stop.stop_requested()) {
      ASSIGN_OR_RETURN(const std::vector<std::string> messages, connection->Receive(kPause));
      for (const std::string& message : messages) listener(message);
    }
    return absl::OkStatus();
  }

  const PostgresConnection::Settings settings_;
  std::counting_semaphore<> slots_{kMostConnections};
  std::mutex mutex_;
  std::vector<Connection> idle_;
  std::jthread listening_;  // last, since it uses the settings
};

absl::Status PrepareTables(Transaction& sql, const std::string& name) {
  sql.RunScript("SET LOCAL lock_timeout = 0");
  sql.Exclude("motes format");
  // An administrator may have made the schema, for a user who has no right to.
  if (sql.ReadInteger("SELECT count(*) FROM pg_namespace WHERE nspname = 'motes'") == 0)
    sql.RunScript("CREATE SCHEMA motes");
  sql.RunScript("CREATE TABLE IF NOT EXISTS formats (format INTEGER PRIMARY KEY)");
  const int64_t format = sql.ReadInteger("SELECT max(format) FROM formats");
  RETURN_IF_ERROR(CheckFormat(format, name));
  sql.Run("INSERT INTO formats VALUES (?) ON CONFLICT DO NOTHING", Migrate(sql, format));
  return absl::OkStatus();
}

}  // namespace

bool IsPostgresUrl(const std::string& text) {
  return text.starts_with("postgres://") || text.starts_with("postgresql://");
}

absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const std::string& url,
                                                       absl::Duration timeout) {
  ASSIGN_OR_RETURN(const std::string name, NameOf(url));
  auto database = std::make_unique<Postgres>(PostgresConnection::Settings{url, name, timeout});
  RETURN_IF_ERROR(database->Transact(Access::kPromise,
                                     [&](Transaction& sql) { return PrepareTables(sql, name); }));
  return database;
}

}  // namespace motes::server
