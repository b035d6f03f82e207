#include "proto/text.h"

#include <charconv>
#include <cmath>
#include <cstdint>
#include <tuple>

#include "absl/strings/ascii.h"

namespace motes {
namespace {
// Removes a run of digits, or else one byte. Longer numbers compare as greater.
std::tuple<char, size_t, absl::string_view> TakeToken(absl::string_view& text) {
  const bool number = absl::ascii_isdigit(text[0]);
  const absl::string_view token = text.substr(0, number ? text.find_first_not_of("0123456789") : 1);
  text.remove_prefix(token.size());
  return {number ? '0' : token[0], token.size(), token};
}

}  // namespace

std::optional<char32_t> TakeCharacter(absl::string_view& text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  text.remove_prefix(1);
  if (lead < 0x80) return lead;
  const size_t more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1;
  if (lead < 0xc0 || lead > 0xf4 || text.size() < more) return std::nullopt;
  char32_t character = lead & (0x3f >> more);
  for (const char byte : text.substr(0, more)) {
    if ((byte & 0xc0) != 0x80) return std::nullopt;
    character = character << 6 | (byte & 0x3f);
  }
  constexpr char32_t kSmallest[] = {0, 0x80, 0x800, 0x10000};
  const bool surrogate = character >= 0xd800 && character <= 0xdfff;
  if (character < kSmallest[more] || character > 0x10ffff || surrogate) return std::nullopt;
  text.remove_prefix(more);
  return character;
}

bool IsControl(char32_t character) {
  return character < 0x20 || (character >= 0x7f && character <= 0x9f) ||
         (character >= 0x2028 && character <= 0x202e) ||
         (character >= 0x2066 && character <= 0x2069);
}

bool NaturalLess(absl::string_view a, absl::string_view b) {
  while (!a.empty() && !b.empty()) {
    const auto left = TakeToken(a);
    const auto right = TakeToken(b);
    if (left != right) return left < right;
  }
  return !b.empty();
}

std::string Exact(double value) {
  char text[32];
  if (std::abs(value) < 1e15 && value == std::trunc(value)) {
    return {text, std::to_chars(text, std::end(text), value, std::chars_format::fixed).ptr};
  }
  return {text, std::to_chars(text, std::end(text), value).ptr};
}

}  // namespace motes
