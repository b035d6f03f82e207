// Turns text, however it was saved, into UTF-8 with plain newlines.
#ifndef CORE_DATA_FORMATS_ENCODING_H_
#define CORE_DATA_FORMATS_ENCODING_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace motes {

struct DecodedText {
  std::string text;      // valid UTF-8 with no byte-order mark; every line ending is "\n"
  std::string encoding;  // "UTF-8", "UTF-16LE", "Windows-1252", ...
};

// Knows UTF-8, UTF-16 and UTF-32 with a byte-order mark, and the first two without. Other text is
// taken for Windows-1252. Refuses what is not text at all.
absl::StatusOr<DecodedText> DecodeText(std::string_view bytes);

// `bytes` if they are valid UTF-8; otherwise each stray byte is read as Windows-1252.
std::string RepairUtf8(std::string_view bytes);

}  // namespace motes

#endif  // CORE_DATA_FORMATS_ENCODING_H_
