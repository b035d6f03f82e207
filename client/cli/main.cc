// motes: the command line of a Motes server.
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iostream>
#include <memory>
#include <sstream>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/command/arguments.h"
#include "client/cli/command/commands.h"
#include "client/cli/command/flag_values.h"
#include "client/cli/command/interruption.h"
#include "client/cli/command/local_server.h"
#include "client/cli/numbers.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

int ReportError(const absl::Status& error, int exit_status, const std::string& advice = "") {
  const std::string message = PrintableLines(absl::StripTrailingAsciiWhitespace(error.message()));
  // A compiler's errors begin with their place, where editors look for it.
  const bool placed = absl::StrContains(message.substr(0, message.find('\n')), ": error: ");
  std::cerr << (placed ? "" : "motes: ") << message << "\n";
  if (!advice.empty()) std::cerr << PrintableLines(advice) << "\n";
  return exit_status;
}

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

// With no path, it leaves `content` as it is.
absl::Status Read(const std::string& path, std::string& content) {
  if (path.empty()) return absl::OkStatus();
  const std::ifstream file(path);
  if (!file)
    return absl::InvalidArgumentError(
        absl::StrCat("cannot read ", path, ": ", std::strerror(errno)));
  std::ostringstream all;
  all << file.rdbuf();
  content = all.str();
  return absl::OkStatus();
}

absl::Status ReadPem(const std::string& given, const char* variable, std::string& content) {
  const std::string path = given.empty() ? Variable(variable) : given;
  absl::Status status = Read(path, content);
  if (path.empty() || !status.ok() || absl::StrContains(content, "-----BEGIN ")) return status;
  return absl::InvalidArgumentError(path + " is not a certificate or key in PEM form");
}

// From the flags, or else from the environment. A private server takes none.
absl::StatusOr<client::Credentials> ReadCredentials(const ServerChoice& server) {
  if (server.local) return client::Credentials();
  client::Credentials found{.token = Variable("MOTES_TOKEN"),
                            .tls = server.tls || Variable("MOTES_TLS") == "1",
                            .insecure = server.insecure};
  absl::Status status = Read(server.token_file, found.token);
  absl::StripAsciiWhitespace(&found.token);
  status.Update(ReadPem(server.tls_ca, "MOTES_TLS_CA", found.tls_ca));
  status.Update(ReadPem(server.tls_cert, "MOTES_TLS_CERT", found.tls_cert));
  status.Update(ReadPem(server.tls_key, "MOTES_TLS_KEY", found.tls_key));
  if (!status.ok()) return status;
  if (found.tls_cert.empty() == found.tls_key.empty()) return found;
  return absl::InvalidArgumentError("--tls-cert and --tls-key go together");
}

absl::StatusOr<std::string> SharedServerAddress(const ServerChoice& server) {
  if (!server.address.empty()) return server.address;
  const std::string variable = Variable("MOTES_SERVER");
  if (variable.empty()) return "127.0.0.1:50051";
  absl::StatusOr<std::string> address = ParseAddress(variable);
  if (address.ok()) return address;
  return absl::InvalidArgumentError(absl::StrCat("MOTES_SERVER: ", address.status().message()));
}

client::Options ConnectionOptions(const ServerChoice& server, client::Credentials credentials,
                                  ProgressDisplay& display) {
  client::Options options{.credentials = std::move(credentials)};
  if (server.reconnect_seconds)
    options.reconnect_timeout = absl::Seconds(*server.reconnect_seconds);
  // Nobody would start a private server again.
  if (server.local) options.reconnect_timeout = absl::ZeroDuration();
  const std::string timeout = Duration(absl::ToDoubleSeconds(options.reconnect_timeout));
  options.on_connection_change = [&display, timeout](bool connected) {
    display.Say(connected ? "Reconnected."
                          : "Lost the server; trying to reconnect for " + timeout + ".");
  };
  options.on_outage = [&display, timeout](const std::string& cause) {
    display.Say("Waiting up to " + timeout + " for " + PrintableLines(cause));
  };
  return options;
}

// A method that the server does not know is a bad value of a flag, unless a job file named it.
int ExitStatus(const Invocation& invocation, const absl::Status& error) {
  const bool unknown = absl::StartsWith(error.message(), "method: unknown ") ||
                       absl::StartsWith(error.message(), "filter: unknown ");
  const bool by_flag = invocation.job_path.empty() || !invocation.spec.method().empty();
  return unknown && by_flag ? kExitBadUsage : kExitFailure;
}

int Run(const Invocation& invocation) {
  absl::StatusOr<std::string> address = std::string();
  if (!invocation.server.local) address = SharedServerAddress(invocation.server);
  if (!address.ok()) return ReportError(address.status(), kExitBadUsage);
  absl::StatusOr<client::Credentials> credentials = ReadCredentials(invocation.server);
  if (!credentials.ok()) return ReportError(credentials.status(), kExitFailure);
  absl::StatusOr<Inputs> inputs = ReadInputs(invocation);
  if (!inputs.ok()) return ReportError(inputs.status(), kExitFailure);

  Interruption interruption;
  absl::StatusOr<std::unique_ptr<LocalServer>> local_server;
  if (invocation.server.local) {
    local_server = LocalServer::Start(invocation.server.workers);
    if (!local_server.ok()) return ReportError(local_server.status(), kExitFailure);
    address = (*local_server)->address();
  }
  ProgressDisplay display(std::cerr, [] { return TerminalAt(STDERR_FILENO); });
  client::Client client(*address,
                        ConnectionOptions(invocation.server, *std::move(credentials), display));
  Commands commands(invocation, client, display);
  interruption.Listen([&client] { client.Interrupt(); });
  const absl::Status status = commands.Run(*std::move(inputs));
  interruption.Stop();
  return status.ok() ? kExitSuccess
                     : ReportError(status, ExitStatus(invocation, status), commands.Advice(status));
}

}  // namespace
}  // namespace motes::cli

int main(int argc, char** argv) {
  namespace cli = motes::cli;
  const auto parsed = cli::ParseArguments({argv + 1, argv + argc});
  if (!parsed.ok()) return cli::ReportError(parsed.status(), cli::kExitBadUsage);
  if (parsed->reply.empty()) return cli::Run(parsed->invocation);
  std::cout << parsed->reply << std::flush;
  return std::cout ? cli::kExitSuccess : cli::kExitFailure;
}
