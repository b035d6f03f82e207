#include "core/job/text.h"

#include "core/data/formats/encoding.h"

namespace motes {

std::string Sendable(std::string_view text, size_t max_bytes) {
  // No character takes more than four bytes, so the one that this may split lies past the cut.
  std::string valid = RepairUtf8(text.substr(0, max_bytes + 4));
  if (valid.size() <= max_bytes) return valid;
  while ((valid[max_bytes] & 0xc0) == 0x80) --max_bytes;
  return valid.substr(0, max_bytes) + "...";
}

}  // namespace motes
