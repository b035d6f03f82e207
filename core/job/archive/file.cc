#include "core/job/archive/file.h"

#include <zlib.h>

#include <algorithm>
#include <limits>
#include <optional>

#include "absl/strings/str_cat.h"
#include "core/job/stable_bytes.h"
#include "core/status_macros.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace motes {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::internal::WireFormatLite;

constexpr std::string_view kMark = "\x89MOTES\r\n";
constexpr size_t kChecksumBytes = 4;
constexpr int kMostDepth = 20;

std::string ChecksumOf(std::string_view bytes) {
  uLong sum = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  std::string lowest_first;
  for (size_t i = 0; i < kChecksumBytes; ++i, sum >>= 8)
    lowest_first += static_cast<char>(sum & 0xff);
  return lowest_first;
}

// Two bytes can stand for an empty message of hundreds. This adds up the memory that parsing would
// take. Absent if the bytes are no message.
std::optional<double> SizeInMemory(std::string_view bytes, const Descriptor& type, int depth) {
  constexpr double kBytesOfField = 48;
  if (depth > kMostDepth) return std::nullopt;
  google::protobuf::io::CodedInputStream in(reinterpret_cast<const uint8_t*>(bytes.data()),
                                            static_cast<int>(bytes.size()));
  double total = kBytesOfField * (1 + type.field_count());
  for (uint32_t tag = in.ReadTag(); tag != 0; tag = in.ReadTag()) {
    total += kBytesOfField;
    if (WireFormatLite::GetTagWireType(tag) != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      if (WireFormatLite::GetTagWireType(tag) == WireFormatLite::WIRETYPE_START_GROUP ||
          !WireFormatLite::SkipField(&in, tag))
        return std::nullopt;
      continue;
    }
    int length = 0;
    if (!in.ReadVarintSizeAsInt(&length) || !in.Skip(length)) return std::nullopt;
    const FieldDescriptor* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
    if (field == nullptr || field->message_type() == nullptr) {
      total +=
          (field != nullptr && field->is_packable() && field->type() != FieldDescriptor::TYPE_DOUBLE
               ? 8.0
               : 1.0) *
          length;
      continue;
    }
    const std::optional<double> inner = SizeInMemory(
        bytes.substr(in.CurrentPosition() - length, length), *field->message_type(), depth + 1);
    if (!inner) return std::nullopt;
    total += *inner;
  }
  return total;
}

}  // namespace

absl::Status DamagedArchive(const std::string& what) {
  return absl::InvalidArgumentError("the job file is damaged: " + what);
}

std::string FrameArchive(std::string_view message) {
  std::string bytes(kMark);
  bytes += message;
  return bytes += ChecksumOf(bytes);
}

std::string EncodeArchive(const v1::JobArchive& archive) {
  return FrameArchive(StableBytes(archive));
}

absl::Status ParseBounded(std::string_view bytes, int64_t most_bytes,
                          google::protobuf::Message& message) {
  const std::optional<double> size = bytes.size() <= std::numeric_limits<int>::max()
                                         ? SizeInMemory(bytes, *message.GetDescriptor(), 0)
                                         : std::nullopt;
  if (size > most_bytes)
    return absl::ResourceExhaustedError(
        absl::StrCat("the job file would take more than ", most_bytes >> 20, " MiB of memory"));
  if (size && message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())))
    return absl::OkStatus();
  return DamagedArchive("it cannot be parsed");
}

absl::StatusOr<v1::JobArchive> DecodeArchive(std::string_view bytes, int64_t memory_limit) {
  if (!bytes.starts_with(kMark))
    return absl::InvalidArgumentError(
        "this is not a job file, such as 'motes export' and --out write");
  const size_t end = std::max(bytes.size(), kMark.size() + kChecksumBytes) - kChecksumBytes;
  if (bytes.substr(end) != ChecksumOf(bytes.substr(0, end)))
    return DamagedArchive("it has been cut short or changed");
  v1::JobArchive archive;
  RETURN_IF_ERROR(
      ParseBounded(bytes.substr(kMark.size(), end - kMark.size()), memory_limit / 2, archive));
  if (archive.format() < 1) return DamagedArchive("it has no format");
  if (archive.format() <= kArchiveFormat) return archive;
  return absl::InvalidArgumentError(absl::StrCat("the job file has format ", archive.format(),
                                                 ", and this release reads up to ", kArchiveFormat,
                                                 "; upgrade Motes"));
}

}  // namespace motes
