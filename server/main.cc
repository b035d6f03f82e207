// motes-server: reads the flags, opens the store, and serves until told to stop.
#include <CLI/CLI.hpp>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/host.h"
#include "server/http/server.h"
#include "server/jobs/contain.h"
#include "server/jobs/log.h"
#include "server/jobs/version.h"
#include "server/rpc/server.h"
#include "server/service/service.h"
#include "server/store/sqlite_store.h"

namespace motes::server {
namespace {

constexpr int kBadUsage = 2;

struct Flags {
  std::string listen = "127.0.0.1:50051";
  HttpOptions http = {.address = "127.0.0.1:8080"};
  bool http_given = false;
  std::string store = DefaultStorePath();
  int workers = UsableCores();
  int memory_mib = UsableMemoryBytes() / 2 >> 20;
  std::string log_level = "info";
  bool exit_with_parent = false;
};

// Returns the exit status if there is nothing more to do.
std::optional<int> ParseFlags(int argc, char** argv, Flags& flags) {
  CLI::App app("Serves the Motes API: particle filters and particle MCMC for state-space models.",
               "motes-server");
  app.option_defaults()->always_capture_default();
  app.add_option("--listen", flags.listen, "Where to serve gRPC; port 0 picks a free port")
      ->type_name("HOST:PORT");
  app.add_option("--http", flags.http.address,
                 "Where to serve the dashboard, JSON and metrics; or off")
      ->type_name("HOST:PORT");
  app.add_option("--allow-host", flags.http.allowed_hosts,
                 "Another name by which HTTP clients reach this server")
      ->type_name("NAME")
      ->default_str("");
  app.add_option("--allow-origin", flags.http.allowed_origins,
                 "A site whose pages may use this server, such as https://example.org")
      ->type_name("URL")
      ->default_str("");
  app.add_option("--store", flags.store, "The SQLite file of jobs and data; :memory: keeps nothing")
      ->type_name("PATH");
  app.add_option("--workers", flags.workers, "Threads that run jobs")
      ->type_name("N")
      ->check(CLI::Range(1, 4096).description(""));
  app.add_option("--memory", flags.memory_mib, "MiB that running tasks may use together")
      ->type_name("MIB")
      ->check(CLI::Range(1, 1 << 30).description(""));
  app.add_option("--log-level", flags.log_level, "What to log on standard error")
      ->type_name("LEVEL")
      ->check(CLI::IsMember({"debug", "info", "warn", "error", "off"}));
  app.add_flag("--exit-with-parent", flags.exit_with_parent,
               "Stop when the process that started this one ends");
  app.set_version_flag("--version", absl::StrCat("motes-server ", Version()));
  try {
    app.parse(argc, argv);
    flags.http_given = app.count("--http") > 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  }
  return std::nullopt;
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const std::string& path) {
  if (path.find("://") != std::string::npos) {
    return absl::InvalidArgumentError("--store takes the path of a SQLite file, not a URL");
  }
  // If this fails, so does opening the file, with the reason.
  std::error_code ignored;
  std::filesystem::create_directories(std::filesystem::path(path).parent_path(), ignored);
  return OpenSqliteStore(path);
}

// Null if it is off. The default port is a popular one, so the server does without if that is
// taken.
absl::StatusOr<std::unique_ptr<HttpServer>> StartHttp(const Flags& flags, Service& service) {
  if (flags.http.address == "off") return nullptr;
  absl::StatusOr<std::unique_ptr<HttpServer>> http = HttpServer::Start(flags.http, service);
  if (http.ok() || flags.http_given) return http;
  LogWarning(absl::StrCat("no dashboard: ", http.status().message()));
  return nullptr;
}

absl::Status Serve(const Flags& flags, const StopSignals& stop) {
  ASSIGN_OR_RETURN(std::unique_ptr<Store> store, OpenStore(flags.store));
  Service service(std::move(store),
                  {.workers = flags.workers, .memory_bytes = int64_t{flags.memory_mib} << 20});
  RETURN_IF_ERROR(service.Resume());
  ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> http, StartHttp(flags, service));
  if (http != nullptr) service.SetJobPages(http->url() + "#/jobs/");
  ASSIGN_OR_RETURN(const std::unique_ptr<RpcServer> server,
                   RpcServer::Start(flags.listen, service));
  LogInfo(absl::StrCat("Motes ", Version(), ", store ", flags.store, ", workers ", flags.workers,
                       ", memory ", flags.memory_mib, " MiB"));
  std::printf("motes-server listening on %s\n", server->address().c_str());
  if (http != nullptr) std::printf("dashboard at %s\n", http->url().c_str());
  std::fflush(stdout);
  stop.Wait(flags.exit_with_parent);
  LogInfo("stopping; unfinished jobs resume at the next start");
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  const StopSignals stop;
  Flags flags;
  if (const std::optional<int> exit_status = ParseFlags(argc, argv, flags)) return *exit_status;
  SetLogLevel(flags.log_level);
  const absl::Status status = Contain([&] { return Serve(flags, stop); });
  if (status.ok()) return 0;
  std::fprintf(stderr, "motes-server: %s\n", std::string(status.message()).c_str());
  return 1;
}

}  // namespace
}  // namespace motes::server

// NOLINTNEXTLINE(bugprone-exception-escape): only a wrongly declared flag can throw.
int main(int argc, char** argv) { return motes::server::Main(argc, argv); }
