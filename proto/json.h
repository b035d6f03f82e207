// Messages as JSON, as --json prints them and HTTP sends them.
#ifndef PROTO_JSON_H_
#define PROTO_JSON_H_

#include <string>

#include "google/protobuf/message.h"

namespace motes {

enum class JsonLayout { kIndented, kOneLine };

// Protobuf's JSON mapping with the proto's own field names, ending in a newline. Zeros are
// included, while fields that do not apply (unset, or an empty list, map or string) are absent;
// protobuf's own printer can only do one or the other. The lists `warnings`, `errors` and `jobs`
// always apply. Maps are sorted, and control characters are escaped.
std::string ToJson(const google::protobuf::Message& message,
                   JsonLayout layout = JsonLayout::kIndented);

}  // namespace motes

#endif  // PROTO_JSON_H_
