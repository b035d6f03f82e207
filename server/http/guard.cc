#include "server/http/guard.h"

#include <arpa/inet.h>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"

namespace motes::server {
namespace {

std::string NameOf(const std::string& host) {
  const size_t colon = host.rfind(':');
  return absl::AsciiStrToLower(host.ends_with(']') ? host : host.substr(0, colon));
}

bool IsAddress(const std::string& name) {
  in6_addr address;
  if (!name.starts_with('[')) return inet_pton(AF_INET, name.c_str(), &address) == 1;
  return inet_pton(AF_INET6, name.substr(1, name.size() - 2).c_str(), &address) == 1;
}

}  // namespace

Guard::Guard(const std::string& own_host, const std::vector<std::string>& hosts,
             const std::vector<std::string>& origins)
    : any_address_(IsWildcard(own_host)) {
  hosts_.insert(NameOf(own_host));
  for (const std::string& host : hosts) hosts_.insert(NameOf(host));
  for (const std::string& origin : origins)
    origins_.insert(absl::AsciiStrToLower(absl::StripSuffix(origin, "/")));
}

absl::Status Guard::Check(const std::string& host, const std::optional<std::string>& origin) const {
  const std::string name = NameOf(host);
  if (!hosts_.contains(name) && !(any_address_ && IsAddress(name))) {
    return absl::PermissionDeniedError("this server does not answer to the host '" + name +
                                       "'; allow it with motes-server --allow-host");
  }
  if (!origin) return absl::OkStatus();
  const std::string page = absl::AsciiStrToLower(*origin), own = absl::AsciiStrToLower(host);
  if (page == "http://" + own || page == "https://" + own || origins_.contains(page))
    return absl::OkStatus();
  return absl::PermissionDeniedError(
      "pages from '" + page +
      "' may not use this server; allow them with motes-server --allow-origin");
}

}  // namespace motes::server
