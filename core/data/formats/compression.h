// Unpacks files that were compressed with gzip (RFC 1952) or zstd (RFC 8878).
#ifndef CORE_DATA_FORMATS_COMPRESSION_H_
#define CORE_DATA_FORMATS_COMPRESSION_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/data/request.h"

namespace motes::data {

// "gzip" or "zstd", to judge by the first bytes; otherwise empty.
std::string CompressionOf(std::string_view bytes);

// Joins the contents of all the file's members or frames. The sizes that the file declares are not
// trusted: unpacking stops with ResourceExhausted as soon as it has given more than the limit.
absl::StatusOr<std::string> Decompress(std::string_view bytes, const DataLimits& limits);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_COMPRESSION_H_
