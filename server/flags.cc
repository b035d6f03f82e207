#include "server/flags.h"

#include <CLI/CLI.hpp>
#include <cstdint>

#include "absl/strings/str_cat.h"
#include "core/job/result.h"
#include "server/host.h"
#include "server/service/address.h"

namespace motes::server {
namespace {

constexpr int kBadUsage = 2;
constexpr int64_t kVast = 1'000'000'000'000;

template <typename T>
CLI::Option* AddNumber(CLI::App& app, const char* flag, const char* unit, T& value, int64_t least,
                       int64_t most, const char* help) {
  return app
      .add_option_function<int64_t>(
          flag, [&value](int64_t given) { value = given; }, help)
      ->type_name(unit)
      ->default_str(absl::StrCat(value))
      ->check(CLI::Range(least, most).description(""));
}

// An empty value, as from a variable that is not set, must not pass for leaving the flag out.
CLI::Option* AddText(CLI::App& app, const char* flag, const char* kind, std::string& value,
                     const char* help) {
  return app.add_option(flag, value, help)
      ->type_name(kind)
      ->default_str(value)
      ->take_last()
      ->check([](const std::string& given) { return given.empty() ? "must not be empty" : ""; });
}

void AddServing(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Serving");
  AddText(app, "--listen", "HOST:PORT", flags.listen,
          "Where to serve gRPC; port 0 picks a free port");
  AddText(app, "--http", "HOST:PORT", flags.http.address,
          "Where to serve the dashboard, JSON and metrics; or off");
  AddText(app, "--health", "HOST:PORT", flags.health,
          "Where to serve gRPC health checks alone, without TLS");
  AddText(app, "--probe", "HOST:PORT", flags.probe,
          "Make a health check there, and exit with 0 if it passes");
  AddText(app, "--store", "PATH|URL", flags.store,
          "A SQLite file, postgres://..., or :memory: to keep nothing")
      ->envname("MOTES_STORE");
  AddText(app, "--backup", "FILE", flags.backup,
          "Copy the SQLite store there, even while it is in use, and exit")
      ->excludes("--probe");
  app.add_option_function<double>(
         "--keep-jobs", [&](double days) { flags.limits.job_age = absl::Hours(24 * days); },
         "Delete jobs this long after their end (never)")
      ->type_name("DAYS")
      ->check(CLI::Range(1e-6, 1e5).description(""));
}

void AddSecurity(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Security");
  auto* certificate = AddText(app, "--tls-cert", "FILE", flags.tls.certificate,
                              "The server's certificate and its chain");
  AddText(app, "--tls-key", "FILE", flags.tls.key, "Its key")->needs(certificate);
  certificate->needs("--tls-key");
  AddText(app, "--tls-client-ca", "FILE", flags.tls.client_ca,
          "Admit only clients with a certificate that this has signed")
      ->needs(certificate);
  AddText(app, "--tokens", "FILE", flags.tokens, "Admit only the tokens whose hashes are there");
  app.add_option_function<std::string>(
         "--new-token", [&](const std::string& owner) { flags.new_token = owner; },
         "Add a token to that file, print it, and exit")
      ->type_name("OWNER")
      ->needs("--tokens")
      ->excludes("--backup");
  app.add_flag("--insecure", flags.insecure, "Serve other machines even without TLS and tokens");
  app.add_option("--allow-host", flags.http.allowed_hosts,
                 "Another name by which HTTP clients reach this server")
      ->type_name("NAME");
  app.add_option("--allow-origin", flags.http.allowed_origins,
                 "A site whose pages may use this server, such as https://example.org")
      ->type_name("URL");
}

void AddWorkers(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Workers");
  AddNumber(app, "--workers", "N", flags.pool.workers, 0, 4096, "Threads that run jobs");
  AddText(app, "--vector-target", "NAME", flags.vector_target,
          "Compute with avx512, avx2, neon or scalar (the widest that the CPU has)")
      ->envname("MOTES_VECTOR_TARGET");
  app.add_flag("--worker-only", flags.worker_only, "Run the store's jobs, and serve no API")
      ->excludes("--listen", "--http", "--allow-host", "--allow-origin", "--tls-cert", "--tokens",
                 "--insecure");
  app.add_flag("--exit-when-idle", flags.exit_when_idle,
               "Stop once the store has had no unfinished job for two seconds");
  app.add_flag("--exit-with-parent", flags.exit_with_parent,
               "Stop when the process that started this one ends");
  app.add_option_function<double>(
         "--lease", [&](double seconds) { flags.pool.lease = absl::Seconds(seconds); },
         "How long this process may be silent before others take its tasks")
      ->type_name("SECONDS")
      ->default_str(absl::StrCat(absl::ToDoubleSeconds(flags.pool.lease)))
      ->check(CLI::Range(0.1, 3600.0).description(""));
}

void AddLimits(CLI::App& app, Flags& flags, int64_t& memory_mib) {
  app.option_defaults()->group("Limits");
  Limits& limits = flags.limits;
  AddNumber(app, "--max-model", "KIB", limits.model_kib, 1, 700, "A model's text");
  AddNumber(app, "--max-nesting", "N", limits.model.nesting, 5, 500,
            "Its depth of brackets and blocks");
  AddNumber(app, "--max-operations", "N", limits.model.operations, 100, 100'000'000,
            "Its length with loops and vectors written out");
  AddNumber(app, "--max-upload", "MIB", limits.upload_mib, 1, 1024, "A dataset");
  AddNumber(app, "--max-unpacked", "MIB", limits.data.unpacked_mib, 1, 2048,
            "A compressed file or a workbook's sheet, unpacked");
  AddNumber(app, "--max-rows", "N", limits.data.rows, 1, 1'000'000'000,
            "Rows of data, simulation or forecast");
  AddNumber(app, "--max-steps", "N", limits.model.steps, 1, kVast,
            "Steps between the rows, all together");
  AddNumber(app, "--max-gillespie-events", "N", limits.model.events, 1, kVast,
            "Gillespie events of a particle between two rows");
  AddNumber(app, "--max-memory", "MIB", memory_mib, 1, 1 << 30,
            "Memory for running tasks, all together");
  AddNumber(app, "--max-output", "MIB", flags.pool.output_mib, 1, 1 << 30,
            "A job's stored events and result");
  AddNumber(app, "--max-tries", "N", flags.pool.tries, 1, 1'000'000,
            "Tries of a task whose process dies");
  AddNumber(app, "--max-jobs", "N", limits.jobs, 1, kVast, "Each owner's jobs, queued or running");
  AddNumber(app, "--max-stored", "MIB", limits.stored_mib, 0, 1 << 30,
            "Each owner's jobs and datasets in the store; 0 is no limit");
  AddNumber(app, "--max-streams", "N", limits.streams, 1, kVast,
            "Each owner's open watches and uploads");
  AddNumber(app, "--max-request-rate", "N", limits.requests_a_second, 1, kVast,
            "Each owner's requests in a second");
}

}  // namespace

std::optional<int> ParseFlags(int argc, char** argv, Flags& flags) {
  flags.store = DefaultStorePath();
  flags.pool.workers = UsableCores();
  int64_t memory_mib = UsableMemoryBytes() / 2 >> 20;
  CLI::App app("Serves the Motes API: particle filters and particle MCMC for state-space models.",
               "motes-server");
  app.set_version_flag("--version", absl::StrCat("motes-server ", Version()));
  app.set_config("--config", "", "A file of flags, in lines such as max-rows = 1000")
      ->type_name("FILE");
  app.allow_config_extras(false);
  AddText(app, "--log-level", "LEVEL", flags.log_level, "What to log on standard error")
      ->check(CLI::IsMember({"debug", "info", "warn", "error", "off"}));
  AddServing(app, flags);
  AddSecurity(app, flags);
  AddWorkers(app, flags);
  AddLimits(app, flags, memory_mib);
  try {
    app.parse(argc, argv);
    if (flags.worker_only && flags.pool.workers == 0)
      throw CLI::ValidationError("--worker-only excludes --workers 0");
    if (flags.http.address == "off" && app.count("--allow-host") + app.count("--allow-origin") > 0)
      throw CLI::ValidationError("--http off excludes --allow-host and --allow-origin");
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  }
  flags.http_given = app.count("--http") > 0;
  flags.pool.memory_bytes = memory_mib << 20;
  return std::nullopt;
}

absl::Status CheckExposure(const Flags& flags) {
  if (flags.insecure || (flags.tls.on() && !flags.tokens.empty())) return absl::OkStatus();
  for (const std::string& text : {flags.listen, flags.http.address}) {
    // What is no address is "off", or is refused when it comes to listening.
    const absl::StatusOr<Address> address = ParseAddress(text, "");
    if (!address.ok() || IsLoopback(*address)) continue;
    return absl::FailedPreconditionError(
        absl::StrCat("other machines could reach ", text,
                     ", which needs TLS (--tls-cert, --tls-key) and tokens (--tokens); to do "
                     "without, give --insecure"));
  }
  return absl::OkStatus();
}

}  // namespace motes::server
