#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <chrono>
#include <future>

#include "server/rpc/server.h"

namespace motes::server {

// gRPC installs no stubs for its health service, whose two messages are simple enough without.
absl::Status Probe(const std::string& address) {
  constexpr std::string_view kServing = "\x08\x01";
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  grpc::GenericStub stub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(3));
  grpc::Slice slice;
  grpc::ByteBuffer request(&slice, 1), response;
  const auto done = std::make_shared<std::promise<bool>>();
  stub.UnaryCall(&context, "/grpc.health.v1.Health/Check", {}, &request, &response,
                 [done](const grpc::Status& status) { done->set_value(status.ok()); });
  if (done->get_future().get() && response.DumpToSingleSlice(&slice).ok() &&
      std::string(slice.begin(), slice.end()) == kServing)
    return absl::OkStatus();
  return absl::UnavailableError("no server is serving at " + address);
}

}  // namespace motes::server
