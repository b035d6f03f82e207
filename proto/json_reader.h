// Reads messages from protobuf's JSON mapping, with errors that give the line or the field.

#ifndef PROTO_JSON_READER_H_
#define PROTO_JSON_READER_H_

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "google/protobuf/message.h"
#include "nlohmann/json.hpp"

namespace motes {

// Refuses a key that is given twice, and deep nesting.
absl::StatusOr<nlohmann::json> ParseDocument(const std::string& text);

// Refuses unknown fields.
absl::Status FromJson(const nlohmann::json& document, google::protobuf::Message& message);

}  // namespace motes

#endif  // PROTO_JSON_READER_H_
