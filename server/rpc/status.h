// The one place where a status becomes gRPC's.
#ifndef SERVER_RPC_STATUS_H_
#define SERVER_RPC_STATUS_H_

#include <grpcpp/support/status.h>

#include "absl/status/status.h"

namespace motes::server {

// The message is made valid UTF-8, and cut to what a client accepts among a call's trailers.
grpc::Status ToGrpc(const absl::Status& status);

}  // namespace motes::server

#endif  // SERVER_RPC_STATUS_H_
