#include "proto/json.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "google/protobuf/util/time_util.h"
#include "proto/text.h"

namespace motes {
namespace {

using google::protobuf::Message;
using Field = google::protobuf::FieldDescriptor;

// The index of the value of a field that is not repeated.
constexpr int kOnly = -1;

std::string Quoted(absl::string_view text) {
  std::string quoted = "\"";
  while (!text.empty()) {
    const absl::string_view rest = text;
    const std::optional<char32_t> character = TakeCharacter(text);
    if (character == U'\n') {
      quoted += "\\n";
    } else if (!character || IsControl(*character)) {
      absl::StrAppendFormat(&quoted, "\\u%04x", static_cast<uint32_t>(character.value_or(0xfffd)));
    } else {
      if (*character == '"' || *character == '\\') quoted += '\\';
      quoted.append(rest.data(), rest.size() - text.size());
    }
  }
  return quoted + '"';
}

std::string Number(double value) {
  if (std::isnan(value)) return "\"NaN\"";
  if (std::isinf(value)) return value > 0 ? "\"Infinity\"" : "\"-Infinity\"";
  return Exact(value);
}

std::string Scalar(const Message& message, const Field* field, int index) {
  const auto& reflection = *message.GetReflection();
#define VALUE(Type)                                      \
  (index == kOnly ? reflection.Get##Type(message, field) \
                  : reflection.GetRepeated##Type(message, field, index))
  switch (field->cpp_type()) {
    case Field::CPPTYPE_DOUBLE:
      return Number(VALUE(Double));
    case Field::CPPTYPE_FLOAT:
      return Number(VALUE(Float));
    case Field::CPPTYPE_INT32:
      return absl::StrCat(VALUE(Int32));
    case Field::CPPTYPE_UINT32:
      return absl::StrCat(VALUE(UInt32));
    case Field::CPPTYPE_INT64:
      return Quoted(absl::StrCat(VALUE(Int64)));
    case Field::CPPTYPE_UINT64:
      return Quoted(absl::StrCat(VALUE(UInt64)));
    case Field::CPPTYPE_BOOL:
      return VALUE(Bool) ? "true" : "false";
    case Field::CPPTYPE_ENUM:
      return Quoted(VALUE(Enum)->name());
    default:
      return Quoted(field->type() == Field::TYPE_BYTES ? absl::Base64Escape(VALUE(String))
                                                       : VALUE(String));
  }
#undef VALUE
}

bool Applies(const Message& message, const Field* field) {
  if (field->is_repeated()) {
    return message.GetReflection()->FieldSize(message, field) > 0 || field->name() == "warnings" ||
           field->name() == "errors" || field->name() == "jobs";
  }
  const bool can_be_absent = field->has_presence() || field->cpp_type() == Field::CPPTYPE_STRING;
  return !can_be_absent || message.GetReflection()->HasField(message, field);
}

class Writer {
 public:
  explicit Writer(JsonLayout layout) : indented_(layout == JsonLayout::kIndented) {}

  std::string Write(const Message& message) && {
    WriteMessage(message);
    json_ += '\n';
    return std::move(json_);
  }

 private:
  // Writes `count` items between the two `brackets`, each on its own line if `broken`.
  template <typename WriteItem>
  void WriteItems(absl::string_view brackets, int count, bool broken, const WriteItem& write_item) {
    broken = broken && indented_ && count > 0;
    json_ += brackets[0];
    ++depth_;
    for (int i = 0; i < count; ++i) {
      if (i > 0) json_ += broken ? "," : ", ";
      if (broken) BreakLine();
      write_item(i);
    }
    --depth_;
    if (broken) BreakLine();
    json_ += brackets[1];
  }

  void BreakLine() { json_.append("\n").append(2 * depth_, ' '); }

  void WriteMessage(const Message& message) {
    using google::protobuf::Timestamp;
    if (const auto* time = google::protobuf::DynamicCastToGenerated<Timestamp>(&message)) {
      json_ += Quoted(google::protobuf::util::TimeUtil::ToString(*time));
      return;
    }
    std::vector<const Field*> fields;
    for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
      const Field* field = message.GetDescriptor()->field(i);
      if (Applies(message, field)) fields.push_back(field);
    }
    WriteItems("{}", std::ssize(fields), true, [&](int i) {
      absl::StrAppend(&json_, Quoted(fields[i]->name()), ": ");
      WriteField(message, fields[i]);
    });
  }

  void WriteField(const Message& message, const Field* field) {
    if (field->is_map()) return WriteMap(message, field);
    if (!field->is_repeated()) return WriteValue(message, field, kOnly);
    WriteItems("[]", message.GetReflection()->FieldSize(message, field),
               field->cpp_type() == Field::CPPTYPE_MESSAGE,
               [&](int i) { WriteValue(message, field, i); });
  }

  // The API's maps all have strings for keys.
  void WriteMap(const Message& message, const Field* field) {
    const auto& reflection = *message.GetReflection();
    std::vector<std::pair<std::string, const Message*>> entries;
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      const Message& entry = reflection.GetRepeatedMessage(message, field, i);
      entries.emplace_back(Scalar(entry, field->message_type()->map_key(), kOnly), &entry);
    }
    std::ranges::sort(entries, NaturalLess, [](const auto& entry) { return entry.first; });
    WriteItems("{}", std::ssize(entries), true, [&](int i) {
      absl::StrAppend(&json_, entries[i].first, ": ");
      WriteValue(*entries[i].second, field->message_type()->map_value(), kOnly);
    });
  }

  void WriteValue(const Message& message, const Field* field, int index) {
    const auto& reflection = *message.GetReflection();
    if (field->cpp_type() != Field::CPPTYPE_MESSAGE) {
      json_ += Scalar(message, field, index);
    } else if (index == kOnly) {
      WriteMessage(reflection.GetMessage(message, field));
    } else {
      WriteMessage(reflection.GetRepeatedMessage(message, field, index));
    }
  }

  const bool indented_;
  size_t depth_ = 0;
  std::string json_;
};

}  // namespace

std::string ToJson(const Message& message, JsonLayout layout) {
  return Writer(layout).Write(message);
}

}  // namespace motes
