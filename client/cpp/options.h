// How a client behaves when its server is away.
#ifndef CLIENT_CPP_OPTIONS_H_
#define CLIENT_CPP_OPTIONS_H_

#include <functional>

#include "absl/time/time.h"

namespace motes::client {

struct Options {
  // How long to try an address that refuses connections, for the sake of a server just starting.
  absl::Duration connect_timeout = absl::Seconds(1);
  // How long to wait for a server that has answered before to come back.
  absl::Duration reconnect_timeout = absl::Minutes(10);
  // If set, is told false when the connection is lost and true when it is back.
  std::function<void(bool connected)> on_connection_change;
};

}  // namespace motes::client

#endif  // CLIENT_CPP_OPTIONS_H_
