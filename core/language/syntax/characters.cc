#include "core/language/syntax/characters.h"

#include <array>
#include <bit>

namespace motes {
namespace {

bool Between(char32_t code, char32_t first, char32_t last) { return first <= code && code <= last; }

}  // namespace

Character FirstCharacter(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const int bytes = std::countl_one(lead);
  if (bytes == 0) return {lead, 1};
  if (bytes == 1 || bytes > 4 || text.size() < bytes) return {kNotUtf8, 1};
  char32_t code = lead & (0x7F >> bytes);
  for (int i = 1; i < bytes; ++i) {
    if ((text[i] & 0xC0) != 0x80) return {kNotUtf8, 1};
    code = code << 6 | (text[i] & 0x3F);
  }
  constexpr std::array<char32_t, 5> kSmallest = {0, 0, 0x80, 0x800, 0x10000};
  if (!Between(code, kSmallest[bytes], 0x10FFFF) || Between(code, 0xD800, 0xDFFF)) {
    return {kNotUtf8, 1};
  }
  return {code, bytes};
}

bool IsLetter(char32_t code) {
  if (code < 0x80) return Between(code, 'a', 'z') || Between(code, 'A', 'Z') || code == '_';
  if (code == U'×' || code == U'÷') return false;
  return code == U'µ' || Between(code, 0xC0, 0x58F) || Between(code, 0x1E00, 0x1FFF) ||
         Between(code, U'₀', U'₉') || Between(code, 0x3040, 0xD7A3);
}

bool IsPrintable(char32_t code) {
  return code >= 0x20 && !Between(code, 0x7F, 0x9F) && !Between(code, 0x200B, 0x200F) &&
         !Between(code, 0x2028, 0x202E) && !Between(code, 0x2066, 0x2069) && code != kNotUtf8;
}

std::string_view WithoutByteOrderMark(std::string_view text) {
  return text.substr(text.starts_with("\xEF\xBB\xBF") ? 3 : 0);
}

int LineBreakLength(std::string_view text) {
  if (text.starts_with("\r\n")) return 2;
  return text.starts_with('\n') || text.starts_with('\r') ? 1 : 0;
}

}  // namespace motes
