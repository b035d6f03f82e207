// motes-server: opens the store, and serves until told to stop.
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/engine/kernels/vector_target.h"
#include "core/job/result.h"
#include "core/status_macros.h"
#include "server/crash_notice.h"
#include "server/flags.h"
#include "server/host.h"
#include "server/http/server.h"
#include "server/jobs/contain.h"
#include "server/jobs/log.h"
#include "server/rpc/server.h"
#include "server/service/service.h"
#include "server/store/postgres.h"
#include "server/store/sqlite.h"

namespace motes::server {
namespace {

constexpr std::chrono::seconds kIdleTime(2), kLongestStop(5);

absl::StatusOr<std::unique_ptr<Database>> OpenDatabase(const Flags& flags) {
  if (IsPostgresUrl(flags.store)) return OpenPostgres(flags.store, flags.pool.lease);
  if (flags.store.find("://") != std::string::npos) {
    return absl::InvalidArgumentError(
        "--store takes the path of a SQLite file, or a URL that starts with postgres://");
  }
  if (flags.pool.workers == 0)
    LogWarning("no job will run: with SQLite, only this server can have workers");
  // If this fails, so does opening the file, with the reason.
  std::error_code ignored;
  std::filesystem::create_directories(std::filesystem::path(flags.store).parent_path(), ignored);
  return OpenSqlite(flags.store);
}

// PR_SET_PDEATHSIG would fire when the parent's thread ends, which need not be the parent's end.
bool ParentHasGone(const Flags& flags, const StopSignals& signals) {
  return flags.exit_with_parent && getppid() != signals.parent();
}

// Waits for a PostgreSQL that is out of reach. Null if the process is told to stop meanwhile.
absl::StatusOr<std::unique_ptr<Database>> AwaitDatabase(const Flags& flags,
                                                        const StopSignals& signals) {
  for (absl::Status last; true;) {
    absl::StatusOr<std::unique_ptr<Database>> database = OpenDatabase(flags);
    if (!IsPostgresUrl(flags.store) || !absl::IsUnavailable(database.status())) return database;
    if (std::exchange(last, database.status()) != database.status())
      LogError(absl::StrCat("waiting for ", last.message()));
    if (signals.Poll() || ParentHasGone(flags, signals)) return nullptr;
  }
}

// Null if it is off. The default port is a popular one, so the server does without if that is
// taken.
absl::StatusOr<std::unique_ptr<HttpServer>> StartHttp(const Flags& flags, Service& service) {
  if (flags.http.address == "off") return nullptr;
  absl::StatusOr<std::unique_ptr<HttpServer>> http =
      HttpServer::Start(flags.http, service, flags.tls);
  if (http.ok() || flags.http_given) return http;
  LogWarning(absl::StrCat("no dashboard: ", http.status().message()));
  return nullptr;
}

void SetServing(const std::vector<RpcServer*>& servers, bool serving) {
  for (RpcServer* server : servers) {
    if (server != nullptr) server->SetServing(serving);
  }
}

// Meanwhile, keeps the health checks of `servers`, which may be null, in step with the store.
void AwaitStop(const Flags& flags, const StopSignals& signals, Service& service,
               const std::vector<RpcServer*>& servers) {
  bool healthy = true;
  auto last_work = std::chrono::steady_clock::now();
  signals.Wait([&] {
    if (ParentHasGone(flags, signals)) return true;
    if (const absl::Status health = service.Health(); health.ok() != healthy) {
      healthy = health.ok();
      SetServing(servers, healthy);
      if (healthy) {
        LogInfo("health checks pass again");
      } else {
        LogError(absl::StrCat("health checks fail: ", health.message()));
      }
    }
    const auto now = std::chrono::steady_clock::now();
    if (!flags.exit_when_idle || !service.Idle()) last_work = now;
    return now - last_work > kIdleTime;
  });
  SetServing(servers, false);
  LogInfo("stopping; unfinished jobs stay in the store, and go on from there");
  // A client or a database that has stalled must not hold up the end, which loses nothing.
  std::thread([] {
    std::this_thread::sleep_for(kLongestStop);
    LogWarning("stopped without waiting any longer");
    std::_Exit(0);
  }).detach();
}

absl::Status Serve(const Flags& flags, const StopSignals& signals) {
  RETURN_IF_ERROR(CheckExposure(flags));
  if (flags.tls.on()) RETURN_IF_ERROR(CheckTls(flags.tls));
  if (!flags.vector_target.empty()) RETURN_IF_ERROR(SetVectorTarget(flags.vector_target));
  ServiceOptions options{flags.pool, flags.limits};
  if (!flags.tokens.empty()) {
    ASSIGN_OR_RETURN(options.tokens, Tokens::Open(flags.tokens));
  }
  AllowManyFiles();
  std::unique_ptr<RpcServer> health;
  if (!flags.health.empty()) {
    ASSIGN_OR_RETURN(health, RpcServer::StartHealth(flags.health));
  }
  ASSIGN_OR_RETURN(std::unique_ptr<Database> database, AwaitDatabase(flags, signals));
  if (database == nullptr) return absl::OkStatus();
  const std::string store = database->name();
  Service service(std::make_unique<Store>(std::move(database)), std::move(options));
  const CrashNotice crash_notice([&] { service.NoteCrash(); });
  std::string greeting = "motes-server working on " + store + "\n";
  std::unique_ptr<HttpServer> http;
  std::unique_ptr<RpcServer> rpc;
  if (!flags.worker_only) {
    ASSIGN_OR_RETURN(http, StartHttp(flags, service));
    if (http != nullptr) service.SetJobPages(http->url() + "#/jobs/");
    ASSIGN_OR_RETURN(rpc, RpcServer::Start(flags.listen, service, flags.tls));
    greeting = "motes-server listening on " + rpc->address() + "\n";
    if (http != nullptr) greeting += "dashboard at " + http->url() + "\n";
  }
  if (health != nullptr) {
    health->SetServing(true);
    greeting += "health checks on " + health->address() + "\n";
  }
  LogInfo(absl::StrCat("Motes ", Version(), ", store ", store, ", workers ", flags.pool.workers,
                       ", memory ", flags.pool.memory_bytes >> 20, " MiB, vector target ",
                       VectorTarget()));
  std::fputs(greeting.c_str(), stdout);
  std::fflush(stdout);
  AwaitStop(flags, signals, service, {rpc.get(), health.get()});
  // A stalled upload may hold up the transports until the process is ended by force.
  service.StopWorkers();
  return absl::OkStatus();
}

absl::Status BackUp(const Flags& flags, const StopSignals& signals) {
  if (flags.store.find("://") != std::string::npos || flags.store == ":memory:") {
    return absl::InvalidArgumentError(
        "--backup copies a SQLite file, which --store does not name; for PostgreSQL, use pg_dump");
  }
  signals.Wait([] { return true; });  // from here on, a signal ends the process
  return BackUpSqlite(flags.store, flags.backup);
}

absl::Status Run(const Flags& flags, const StopSignals& signals) {
  if (!flags.probe.empty()) return Probe(flags.probe);
  if (!flags.backup.empty()) return BackUp(flags, signals);
  if (!flags.new_token.has_value()) return Serve(flags, signals);
  ASSIGN_OR_RETURN(const std::string token, AddToken(flags.tokens, *flags.new_token));
  std::puts(token.c_str());
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  const StopSignals signals;
  Flags flags;
  if (const std::optional<int> exit_status = ParseFlags(argc, argv, flags)) return *exit_status;
  SetLogLevel(flags.log_level);
  const absl::Status status = Contain([&] { return Run(flags, signals); });
  if (status.ok()) return 0;
  std::fprintf(stderr, "motes-server: %s\n", std::string(status.message()).c_str());
  return 1;
}

}  // namespace
}  // namespace motes::server

// NOLINTNEXTLINE(bugprone-exception-escape): only a wrongly declared flag can throw.
int main(int argc, char** argv) { return motes::server::Main(argc, argv); }
