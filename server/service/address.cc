#include "server/service/address.h"

#include <arpa/inet.h>

#include "absl/status/status.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace motes::server {

bool IsLoopback(const Address& address) {
  in_addr number{};
  if (inet_pton(AF_INET, address.host.c_str(), &number) == 1)
    return ntohl(number.s_addr) >> 24 == 127;
  return address.host == "localhost" || address.host == "[::1]";
}

absl::StatusOr<Address> ParseAddress(const std::string& text, const std::string& example) {
  const size_t colon = text.rfind(':');
  int port = 0;
  if (colon == 0 || colon == std::string::npos ||
      !absl::SimpleAtoi(text.substr(colon + 1), &port) || port < 0 || port > 65535) {
    return absl::InvalidArgumentError(
        absl::StrCat("cannot listen on '", text, "': give HOST:PORT, such as ", example));
  }
  return Address{text.substr(0, colon), port};
}

}  // namespace motes::server
