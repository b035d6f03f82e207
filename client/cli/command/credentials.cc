#include "client/cli/command/credentials.h"

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes::cli {
namespace {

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

}  // namespace

absl::StatusOr<client::Credentials> ReadCredentials(const ServerChoice& server) {
  if (server.local) return client::Credentials();
  client::Credentials found{.token = Variable("MOTES_TOKEN"),
                            .tls = server.tls || Variable("MOTES_TLS") == "1",
                            .insecure = server.insecure};
  RETURN_IF_ERROR(Read(server.token_file, found.token));
  absl::StripAsciiWhitespace(&found.token);
  RETURN_IF_ERROR(ReadPem(server.tls_ca, "MOTES_TLS_CA", found.tls_ca));
  RETURN_IF_ERROR(ReadPem(server.tls_cert, "MOTES_TLS_CERT", found.tls_cert));
  RETURN_IF_ERROR(ReadPem(server.tls_key, "MOTES_TLS_KEY", found.tls_key));
  if (found.tls_cert.empty() == found.tls_key.empty()) return found;
  return absl::InvalidArgumentError("--tls-cert and --tls-key go together");
}

}  // namespace motes::cli
