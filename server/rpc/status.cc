#include "server/rpc/status.h"

#include <string>

#include "core/job/text.h"

namespace motes::server {
namespace {

// Clients drop trailers of more than 8 KiB, and with them the code.
constexpr size_t kMaxEncodedBytes = 7000;

// How much of `message` fits once gRPC has percent-encoded it.
size_t BytesThatFit(const std::string& message) {
  size_t encoded = 0;
  for (size_t i = 0; i < message.size(); ++i) {
    const unsigned char byte = message[i];
    encoded += byte < ' ' || byte > '~' || byte == '%' ? 3 : 1;
    if (encoded > kMaxEncodedBytes) return i;
  }
  return message.size();
}

}  // namespace

grpc::Status ToGrpc(const absl::Status& status) {
  const std::string message = Sendable(std::string(status.message()));
  // Abseil's codes are gRPC's, number for number.
  return {static_cast<grpc::StatusCode>(status.code()), Sendable(message, BytesThatFit(message))};
}

}  // namespace motes::server
