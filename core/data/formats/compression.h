// Unpacks files that were compressed with gzip (RFC 1952) or zstd (RFC 8878).
#ifndef CORE_DATA_FORMATS_COMPRESSION_H_
#define CORE_DATA_FORMATS_COMPRESSION_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace motes::data {

// "gzip" or "zstd", to judge by the first bytes; otherwise empty.
std::string CompressionOf(std::string_view bytes);

// Joins the contents of all the file's members or frames. The sizes that the file declares are not
// trusted: unpacking stops with ResourceExhausted as soon as it has given more than `most_mib`.
absl::StatusOr<std::string> Decompress(std::string_view bytes, int64_t most_mib);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_COMPRESSION_H_
