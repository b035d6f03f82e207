#include "server/service/requests.h"

#include <memory>

namespace motes::server {

absl::Status RefuseUnknownFields(const google::protobuf::Message& message) {
  const std::unique_ptr<google::protobuf::Message> known(message.New());
  known->CopyFrom(message);
  known->DiscardUnknownFields();
  if (known->ByteSizeLong() == message.ByteSizeLong()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the request has a setting that this server does not know; it may be older than the client");
}

}  // namespace motes::server
