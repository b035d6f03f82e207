#include "proto/json_reader.h"

#include <set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "google/protobuf/util/json_util.h"

namespace motes {
namespace {
using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using nlohmann::json;

// Far more than any request has, and far less than would overflow the stack.
constexpr int kMostDepth = 32;

absl::Status CheckFields(const json& object, const Descriptor& type, const std::string& path);

absl::Status CheckField(const json& value, const FieldDescriptor& field, const std::string& path) {
  if (value.is_null()) return absl::OkStatus();
  const bool list = field.is_repeated() && !field.is_map();
  if (list != value.is_array()) {
    return absl::InvalidArgumentError(
        absl::StrCat("'", path, list ? "' must be a list" : "' must not be a list"));
  }
  if (field.message_type() == nullptr || field.is_map()) return absl::OkStatus();
  if (!list) return CheckFields(value, *field.message_type(), path);
  absl::Status status;
  for (const json& item : value) status.Update(CheckFields(item, *field.message_type(), path));
  return status;
}

// Protobuf's parser would refuse most of this too, but without saying what is allowed.
absl::Status CheckFields(const json& object, const Descriptor& type, const std::string& path) {
  if (!object.is_object()) {
    return absl::InvalidArgumentError(absl::StrCat(path.empty() ? "the JSON" : "'" + path + "'",
                                                   " must be an object, in curly brackets"));
  }
  for (const auto& [key, value] : object.items()) {
    const std::string place = path.empty() ? key : absl::StrCat(path, ".", key);
    const FieldDescriptor* field = type.FindFieldByName(key);
    if (field == nullptr) field = type.FindFieldByCamelcaseName(key);
    if (field == nullptr) {
      std::vector<std::string> names(type.field_count());
      for (int i = 0; i < type.field_count(); ++i) names[i] = type.field(i)->name();
      return absl::InvalidArgumentError(
          absl::StrCat("unknown field '", place, "'; ",
                       names.empty() ? "'" + path + "' has none" : "the fields there are ",
                       absl::StrJoin(names, ", ")));
    }
    if (absl::Status status = CheckField(value, *field, place); !status.ok()) return status;
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<json> ParseDocument(const std::string& text) {
  absl::Status fault;
  std::vector<std::set<std::string>> keys(kMostDepth + 2);
  const auto check = [&](int depth, json::parse_event_t event, const json& value) {
    if (depth > kMostDepth) {
      fault.Update(absl::InvalidArgumentError("the JSON is nested too deeply"));
    } else if (event == json::parse_event_t::object_start) {
      keys[depth + 1].clear();
    } else if (event == json::parse_event_t::key &&
               !keys[depth].insert(value.get<std::string>()).second) {
      fault.Update(absl::InvalidArgumentError(value.dump() + " is given twice"));
    }
    return fault.ok();
  };
  try {
    json document = json::parse(text, check);
    if (!fault.ok()) return fault;
    return document;
  } catch (const json::exception& error) {
    // The message follows a code, as in "[json.exception.parse_error.101] parse error at line 1".
    const std::string message = error.what();
    return absl::InvalidArgumentError(message.substr(message.find("] ") + 2));
  }
}

absl::Status FromJson(const json& document, google::protobuf::Message& message) {
  if (absl::Status status = CheckFields(document, *message.GetDescriptor(), ""); !status.ok())
    return status;
  const auto status = google::protobuf::util::JsonStringToMessage(document.dump(), &message);
  return status.ok() ? absl::OkStatus() : absl::InvalidArgumentError(std::string(status.message()));
}

}  // namespace motes
