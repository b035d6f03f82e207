// The bytes of a JobArchive. A file may come from anyone, so reading one trusts nothing in it.
#ifndef CORE_JOB_ARCHIVE_FILE_H_
#define CORE_JOB_ARCHIVE_FILE_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "motes/v1/archive.pb.h"

namespace motes {

inline constexpr int kArchiveFormat = 1;

std::string EncodeArchive(const v1::JobArchive& archive);
// Adds the mark and the checksum to a serialised one.
std::string FrameArchive(std::string_view message);

// InvalidArgument for any other file, a damaged one, or one of a later format.
absl::StatusOr<v1::JobArchive> DecodeArchive(std::string_view bytes, int64_t memory_limit);

// Parses bytes, unless they would swell to more than `most_bytes` in memory.
absl::Status ParseBounded(std::string_view bytes, int64_t most_bytes,
                          google::protobuf::Message& message);

// "the job file is damaged: " and `what`.
absl::Status DamagedArchive(const std::string& what);

}  // namespace motes

#endif  // CORE_JOB_ARCHIVE_FILE_H_
