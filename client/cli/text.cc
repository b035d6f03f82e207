#include "client/cli/text.h"

#include <iconv.h>

#include <algorithm>
#include <clocale>
#include <cstdint>
#include <cwchar>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "proto/text.h"

namespace motes::cli {
namespace {

std::string SpellOut(absl::string_view text, bool keep_layout) {
  std::string printable;
  while (!text.empty()) {
    const absl::string_view rest = text;
    const std::optional<char32_t> character = TakeCharacter(text);
    if (character &&
        (!IsControl(*character) || (keep_layout && (*character == '\n' || *character == '\t')))) {
      printable.append(rest.data(), rest.size() - text.size());
    } else if (character && *character > 0x7f) {
      absl::StrAppendFormat(&printable, "\\u%04x", static_cast<uint32_t>(*character));
    } else {
      absl::StrAppendFormat(&printable, "\\x%02x", static_cast<uint8_t>(rest[0]));
    }
  }
  return printable;
}

int CharacterWidth(char32_t character) {
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (character < 0x80 || unicode == nullptr) return 1;
  const locale_t previous = uselocale(unicode);
  const int width = wcwidth(static_cast<wchar_t>(character));
  uselocale(previous);
  return width < 0 ? 1 : width;
}

bool IsUtf8(absl::string_view text) {
  while (!text.empty()) {
    if (!TakeCharacter(text)) return false;
  }
  return true;
}

// Puts "?" for each code unit that the encoding lacks.
std::string Convert(absl::string_view bytes, const char* encoding, size_t unit) {
  std::string from(bytes);
  std::string to(3 * from.size(), '\0');
  char* in = from.data();
  char* out = to.data();
  size_t in_left = from.size();
  size_t out_left = to.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return Printable(bytes);
  while (iconv(converter, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1)) {
    const size_t skipped = std::min(unit, in_left);
    in += skipped;
    in_left -= skipped;
    *out++ = '?';
    --out_left;
  }
  iconv_close(converter);
  to.resize(to.size() - out_left);
  return to;
}

}  // namespace

std::string Printable(absl::string_view text) { return SpellOut(text, false); }

std::string PrintableLines(absl::string_view text) { return SpellOut(text, true); }

std::string ShellWord(absl::string_view text) {
  const auto plain = [](char c) { return absl::ascii_isalnum(c) || absl::StrContains("_-./:", c); };
  if (!text.empty() && std::ranges::all_of(text, plain)) return std::string(text);
  return "'" + absl::StrReplaceAll(text, {{"'", "'\\''"}}) + "'";
}

int Width(absl::string_view text) {
  int width = 0;
  while (!text.empty()) width += CharacterWidth(TakeCharacter(text).value_or('?'));
  return width;
}

std::string Clip(absl::string_view text, int width) {
  for (absl::string_view rest = text; !rest.empty();) {
    const size_t size = text.size() - rest.size();
    width -= CharacterWidth(TakeCharacter(rest).value_or('?'));
    if (width < 0) return std::string(text.substr(0, size));
  }
  return std::string(text);
}

std::string Wrap(absl::string_view text, int width) {
  std::string wrapped;
  int column = 0;
  for (const absl::string_view word : absl::StrSplit(text, ' ')) {
    const bool fits = column + 1 + Width(word) <= width;
    if (!wrapped.empty()) wrapped += fits ? " " : "\n  ";
    column = (wrapped.empty() ? 0 : fits ? column + 1 : 2) + Width(word);
    wrapped.append(word.data(), word.size());
  }
  return wrapped;
}

std::string Decode(absl::string_view bytes) {
  const size_t first_zero = bytes.substr(0, 2).find('\0');
  if (absl::ConsumePrefix(&bytes, "\xff\xfe") || first_zero == 1) {
    return Convert(bytes, "UTF-16LE", 2);
  }
  if (absl::ConsumePrefix(&bytes, "\xfe\xff") || first_zero == 0) {
    return Convert(bytes, "UTF-16BE", 2);
  }
  absl::ConsumePrefix(&bytes, "\xef\xbb\xbf");
  return IsUtf8(bytes) ? std::string(bytes) : Convert(bytes, "WINDOWS-1252", 1);
}

}  // namespace motes::cli
