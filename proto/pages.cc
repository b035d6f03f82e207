#include "proto/pages.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string_view>
#include <unordered_map>

#include "google/protobuf/descriptor.h"
#include "google/protobuf/io/coded_stream.h"

namespace motes {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;
using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

bool IsMapOfMessages(const FieldDescriptor& field) {
  return field.is_map() && field.message_type()->map_value()->message_type() != nullptr;
}

void Absorb(Message& page, Message& whole);

// The keys of the API's maps are all strings.
void AbsorbMap(Message& page, Message& whole, const FieldDescriptor* field) {
  const Reflection& reflection = *page.GetReflection();
  const FieldDescriptor* key = field->message_type()->map_key();
  const auto key_of = [key](const Message& e) { return e.GetReflection()->GetString(e, key); };
  std::unordered_map<std::string, Message*> known;
  for (int i = 0; i < reflection.FieldSize(whole, field); ++i) {
    Message* entry = reflection.MutableRepeatedMessage(&whole, field, i);
    known[key_of(*entry)] = entry;
  }
  for (int i = 0; i < reflection.FieldSize(page, field); ++i) {
    Message& entry = *reflection.MutableRepeatedMessage(&page, field, i);
    const auto found = known.find(key_of(entry));
    Absorb(entry, found != known.end() ? *found->second : *reflection.AddMessage(&whole, field));
  }
}

// MergePage, leaving `page` in pieces.
void Absorb(Message& page, Message& whole) {
  const Reflection& reflection = *page.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(page, &fields);
  for (const FieldDescriptor* field : fields) {
    if (IsMapOfMessages(*field)) {
      AbsorbMap(page, whole, field);
    } else if (field->message_type() != nullptr && !field->is_repeated()) {
      Absorb(*reflection.MutableMessage(&page, field), *reflection.MutableMessage(&whole, field));
    } else {
      continue;
    }
    reflection.ClearField(&page, field);
  }
  whole.MergeFrom(page);
}

// Splitting works on the wire format, in which a message is a sequence of records and any run of
// records is a message too.
struct Record {
  uint32_t tag = 0;
  std::string_view bytes;    // all of it
  std::string_view payload;  // what follows the length, if it has one
};

Record TakeRecord(std::string_view& message) {
  enum WireType { kVarint = 0, kFixed64 = 1, kDelimited = 2 };
  CodedInputStream in(reinterpret_cast<const uint8_t*>(message.data()), message.size());
  const uint32_t tag = in.ReadTag();
  const uint32_t type = tag & 7;
  uint64_t number = 0;
  if (type == kVarint || type == kDelimited) in.ReadVarint64(&number);
  const size_t length = type == kVarint      ? 0
                        : type == kDelimited ? number
                        : type == kFixed64   ? 8
                                             : 4;
  const size_t start = in.CurrentPosition();
  const Record record{tag, message.substr(0, start + length), message.substr(start, length)};
  message.remove_prefix(record.bytes.size());
  return record;
}

std::string Delimit(uint32_t tag, std::string_view payload) {
  uint8_t head[16];
  uint8_t* end = CodedOutputStream::WriteVarint32ToArray(tag, head);
  end = CodedOutputStream::WriteVarint64ToArray(payload.size(), end);
  return std::string(head, end).append(payload);
}

std::vector<std::string> Split(std::string_view message, const Descriptor& type, size_t limit);

// The payloads of smaller records that stand for a large one. None if it cannot be divided.
std::vector<std::string> Divide(std::string_view payload, const FieldDescriptor& field,
                                size_t limit) {
  std::vector<std::string> parts;
  if (field.is_packed() && field.type() == FieldDescriptor::TYPE_DOUBLE) {
    const size_t step = std::max<size_t>(1, limit / sizeof(double)) * sizeof(double);
    for (size_t at = 0; at < payload.size(); at += step) {
      parts.emplace_back(payload.substr(at, step));
    }
  } else if (IsMapOfMessages(field)) {
    const Record key = TakeRecord(payload);
    const Record value = TakeRecord(payload);
    const Descriptor& type = *field.message_type()->map_value()->message_type();
    for (const std::string& part : Split(value.payload, type, limit)) {
      parts.push_back(std::string(key.bytes) + Delimit(value.tag, part));
    }
  } else if (field.message_type() != nullptr && !field.is_repeated()) {
    parts = Split(payload, *field.message_type(), limit);
  }
  return parts;
}

std::vector<std::string> Split(std::string_view message, const Descriptor& type, size_t limit) {
  std::vector<std::string> pages(1);
  while (!message.empty()) {
    const Record record = TakeRecord(message);
    const FieldDescriptor* field = type.FindFieldByNumber(static_cast<int>(record.tag >> 3));
    std::vector<std::string> parts;
    if (record.bytes.size() > limit && field != nullptr) {
      parts = Divide(record.payload, *field, limit);
    }
    // Each part has a page to itself: of two entries with one key, a parser keeps only the last.
    for (const std::string& part : parts) {
      if (!pages.back().empty()) pages.emplace_back();
      pages.back() = Delimit(record.tag, part);
    }
    if (!parts.empty()) continue;
    if (!pages.back().empty() && pages.back().size() + record.bytes.size() > limit) {
      pages.emplace_back();
    }
    pages.back().append(record.bytes);
  }
  return pages;
}

}  // namespace

void MergePage(const Message& page, Message& whole) {
  const std::unique_ptr<Message> copy(page.New());
  copy->CopyFrom(page);
  Absorb(*copy, whole);
}

std::vector<std::string> SplitIntoPages(const Message& whole, size_t page_bytes) {
  return Split(whole.SerializeAsString(), *whole.GetDescriptor(), page_bytes);
}

}  // namespace motes
