#include "server/store/postgres.h"

#include <libpq-fe.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <map>
#include <mutex>
#include <semaphore>
#include <thread>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "server/store/postgres_connection.h"
#include "server/store/schema.h"

namespace motes::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kMostConnections = 4;  // besides the listener's
constexpr absl::Duration kPause = absl::Milliseconds(100);
constexpr std::chrono::seconds kPingInterval(1);
// An attempt to connect that fails only after this long has met silence, and not a refusal.
constexpr std::chrono::seconds kSlowFailure(2);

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

// The listener's connection is also a heartbeat. When that finds the database gone, silent or
// read-only, every other connection is given up too, and new ones look for a host that takes
// writes.
class Postgres final : public Database {
 public:
  explicit Postgres(PostgresConnection::Settings settings) : settings_(std::move(settings)) {}

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    if (!slots_.try_acquire_for(std::chrono::seconds(5)))
      return absl::UnavailableError("the store " + name() + " is too slow to answer");
    const absl::Cleanup release = [&] { slots_.release(); };
    const int64_t losses = losses_;
    ASSIGN_OR_RETURN(Connection connection, Begin(access));
    absl::Status status = connection->End(body(*connection));
    const std::lock_guard lock(mutex_);
    if (connection->reusable() && losses == losses_) idle_.push_back(std::move(connection));
    return status;
  }

  void Listen(Listener listener) override {
    listening_ = std::jthread([this, listener = std::move(listener)](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        if (const Connection connection = ConnectListener()) {
          const absl::Status status = Relay(*connection, listener, stop);
          if (status.ok()) return;
          NoteLoss(status);
        }
        absl::SleepFor(2 * kPause);
      }
    });
  }

  absl::Status Health() override {
    const std::lock_guard lock(mutex_);
    return health_;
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
    if (Connection connection = TakeIdle()) {
      if (connection->Begin(access).ok()) return connection;
      // The others have been idle through the same restart or outage.
      const std::lock_guard lock(mutex_);
      idle_.clear();
    }
    // Calls would otherwise queue up, each to wait for the same silence.
    if (silent_) RETURN_IF_ERROR(Health());
    ASSIGN_OR_RETURN(Connection connection, PostgresConnection::Open(settings_, watchdog_));
    RETURN_IF_ERROR(connection->Begin(access));
    return connection;
  }

  // Null if it fails. Either way, this sets the health.
  Connection ConnectListener() {
    const Clock::time_point start = Clock::now();
    absl::StatusOr<Connection> connection = PostgresConnection::Open(settings_, watchdog_);
    const absl::Status status = connection.ok() ? (*connection)->Subscribe() : connection.status();
    const std::lock_guard lock(mutex_);
    health_ = status;
    silent_ = !status.ok() && Clock::now() - start > kSlowFailure;
    return status.ok() ? *std::move(connection) : nullptr;
  }

  static absl::Status Relay(PostgresConnection& connection, const Listener& listener,
                            const std::stop_token& stop) {
    listener("");
    for (Clock::time_point pinged = Clock::now(); !stop.stop_requested();) {
      const bool due = Clock::now() - pinged > kPingInterval;
      if (due) {
        RETURN_IF_ERROR(connection.Ping());
        pinged = Clock::now();
      }
      // Announcements may have come in with the answer to the ping.
      ASSIGN_OR_RETURN(const std::vector<std::string> messages,
                       connection.Receive(due ? absl::ZeroDuration() : kPause));
      for (const std::string& message : messages) listener(message);
    }
    return absl::OkStatus();
  }

  void NoteLoss(const absl::Status& why) {
    watchdog_.Hasten(PostgresConnection::kPromptAnswer);
    const std::lock_guard lock(mutex_);
    health_ = why;
    ++losses_;
    idle_.clear();
  }

  const PostgresConnection::Settings settings_;
  Watchdog watchdog_;
  std::counting_semaphore<> slots_{kMostConnections};
  std::atomic<int64_t> losses_ = 0;   // of the listener's connection
  std::atomic<bool> silent_ = false;  // when the listener last tried to connect
  std::mutex mutex_;
  absl::Status health_;
  std::vector<Connection> idle_;
  std::jthread listening_;  // last, since it uses the others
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

// Whether the error is one that waiting will not mend. libpq gives no code for a failure to
// connect, so one in another language is waited for.
bool IsMisconfigured(const absl::Status& status) {
  constexpr std::array kSigns = {
      "authentication failed", "no password supplied", "pg_hba.conf", "does not exist",
      "permission denied",     "certificate",          "invalid "};
  return std::ranges::any_of(
      kSigns, [&](const char* sign) { return absl::StrContains(status.message(), sign); });
}

}  // namespace

bool IsPostgresUrl(const std::string& text) {
  return text.starts_with("postgres://") || text.starts_with("postgresql://");
}

absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const std::string& url,
                                                       absl::Duration timeout) {
  ASSIGN_OR_RETURN(const std::string name, NameOf(url));
  auto database = std::make_unique<Postgres>(PostgresConnection::Settings{url, name, timeout});
  absl::Status status = database->Transact(
      Access::kPromise, [&](Transaction& sql) { return PrepareTables(sql, name); });
  if (absl::IsUnavailable(status) && IsMisconfigured(status))
    return absl::FailedPreconditionError(status.message());
  if (!status.ok()) return status;
  return database;
}

}  // namespace motes::server
