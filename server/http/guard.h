// Keeps web pages from driving the server. The Origin header reveals a cross-site request, and
// the Host header reveals DNS rebinding.

#ifndef SERVER_HTTP_GUARD_H_
#define SERVER_HTTP_GUARD_H_

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace motes::server {

class Guard {
 public:
  // Loopback names and `own_host` are always allowed. So is any IP address, if that is a wildcard.
  Guard(const std::string& own_host, const std::vector<std::string>& hosts,
        const std::vector<std::string>& origins);

  // Takes the two headers. PermissionDenied names the flag that would allow the request.
  absl::Status Check(const std::string& host, const std::optional<std::string>& origin) const;

 private:
  bool any_address_;
  std::set<std::string> hosts_ = {"localhost", "127.0.0.1", "[::1]"};
  std::set<std::string> origins_;
};

// Whether a server that listens on this host listens on all of the machine's addresses.
inline bool IsWildcard(const std::string& host) { return host == "0.0.0.0" || host == "[::]"; }

}  // namespace motes::server

#endif  // SERVER_HTTP_GUARD_H_
