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

void InheritReading(const v1::Data& earlier, v1::Data& data) {
  if (data.columns().empty()) *data.mutable_columns() = earlier.columns();
  if (data.date_order().empty()) data.set_date_order(earlier.date_order());
  if (data.decimal().empty()) data.set_decimal(earlier.decimal());
  if (data.missing().empty()) *data.mutable_missing() = earlier.missing();
}

}  // namespace motes::server
