// How a client proves who it is, and how it behaves when its server is away.
#ifndef MOTES_CLIENT_OPTIONS_H_
#define MOTES_CLIENT_OPTIONS_H_

#include <functional>
#include <string>

#include "absl/time/time.h"

namespace motes::client {

struct Credentials {
  bool uses_tls() const { return tls || !tls_ca.empty() || !tls_cert.empty(); }

  std::string token;
  // Trusts the system's authorities, unless `tls_ca` is given.
  bool tls = false;
  // In PEM form. Each implies `tls`.
  std::string tls_ca;
  std::string tls_cert;  // the client's, for a server that asks for one
  std::string tls_key;
  // Lets the token go to another machine without TLS.
  bool insecure = false;
};

struct Options {
  Credentials credentials;
  // How long to try an address that refuses connections, for the sake of a server just starting.
  absl::Duration connect_timeout = absl::Seconds(1);
  // How long to wait for a server that has answered before to come back.
  absl::Duration reconnect_timeout = absl::Minutes(10);
  // If set, is told false when the connection is lost and true when it is back.
  std::function<void(bool connected)> on_connection_change;
  // If set, is told why the server cannot answer for now, as when it has lost its database. This
  // counts as a lost connection, of which `on_connection_change` is then told only the end.
  std::function<void(const std::string& cause)> on_outage;
};

}  // namespace motes::client

#endif  // MOTES_CLIENT_OPTIONS_H_
