// Serves a Service over gRPC, with health checking and reflection.
#ifndef SERVER_RPC_SERVER_H_
#define SERVER_RPC_SERVER_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/service/tls.h"

namespace motes::server {

class Service;

class RpcServer {
 public:
  // `address` is HOST:PORT, where port 0 picks a free one. A port in use is an error. The service
  // must outlive the server.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const std::string& address,
                                                          Service& service,
                                                          const TlsFiles& tls = {});

  // Serves health checks and nothing else, in the clear: the probes of Kubernetes know no TLS.
  // They fail until SetServing.
  static absl::StatusOr<std::unique_ptr<RpcServer>> StartHealth(const std::string& address);

  // Ends the watches, and gives other calls a moment to finish.
  virtual ~RpcServer() = default;

  // Sets the answer to health checks. Those for the service "liveness" pass regardless, since a
  // restart would not bring back a database.
  virtual void SetServing(bool serving) = 0;

  // With the port that was bound.
  virtual const std::string& address() const = 0;
};

// OK if the server at this address, which takes no TLS, says that it is serving.
absl::Status Probe(const std::string& address);

}  // namespace motes::server

#endif  // SERVER_RPC_SERVER_H_
