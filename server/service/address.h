// Where a transport listens.

#ifndef SERVER_SERVICE_ADDRESS_H_
#define SERVER_SERVICE_ADDRESS_H_

#include <string>

#include "absl/status/statusor.h"

namespace motes::server {

struct Address {
  std::string host;  // an IPv6 address keeps its brackets
  int port = 0;
};

// Whether only this machine can reach it.
bool IsLoopback(const Address& address);

// Reads HOST:PORT. An error shows the example.
absl::StatusOr<Address> ParseAddress(const std::string& text, const std::string& example);

}  // namespace motes::server

#endif  // SERVER_SERVICE_ADDRESS_H_
