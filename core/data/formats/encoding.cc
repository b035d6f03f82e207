#include "core/data/formats/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"

namespace motes {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";
constexpr char kDosEndOfFile = '\x1A';

// Empty if `bytes` are not valid in `encoding`.
std::optional<std::string> ToUtf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string text(bytes.size() * 3 / 2 + 4, '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

// The length of the UTF-8 character that starts `bytes`, or 0 if it is ill-formed (RFC 3629).
size_t CharacterLength(std::string_view bytes) {
  const auto byte = [&](size_t i) { return static_cast<uint8_t>(bytes[i]); };
  const uint8_t lead = byte(0);
  if (lead < 0x80) return 1;
  const size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
  const uint8_t low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const uint8_t high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < low || byte(1) > high) return 0;
  for (size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

size_t ValidPrefix(std::string_view bytes) {
  size_t at = 0;
  while (at < bytes.size()) {
    const size_t length = CharacterLength(bytes.substr(at));
    if (length == 0) break;
    at += length;
  }
  return at;
}

const std::string& FromWindows1252(char byte) {
  static const auto* const kTable = [] {
    auto* table = new std::string[256];
    for (int i = 0; i < 256; ++i) {
      table[i] = ToUtf8(std::string(1, static_cast<char>(i)), "WINDOWS-1252").value_or("\uFFFD");
    }
    return table;
  }();
  return kTable[static_cast<uint8_t>(byte)];
}

// The name of the encoding if it is UTF-16 or UTF-32. Without a mark, UTF-16 shows itself by the
// zero half of each digit, separator and Latin letter.
const char* WideEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  const size_t size = std::min<size_t>(bytes.size(), 4096);
  size_t zeros[2] = {0, 0};
  for (size_t i = 0; i < size; ++i) zeros[i % 2] += bytes[i] == '\0';
  if (zeros[1] > size / 16 + 4 * zeros[0]) return "UTF-16LE";
  if (zeros[0] > size / 16 + 4 * zeros[1]) return "UTF-16BE";
  return nullptr;
}

// "\r\r\n" is one ending too: Python's csv module writes it on Windows.
void NormalizeLineEndings(std::string& text) {
  size_t out = text.find('\r');
  if (out == std::string::npos) return;
  for (size_t in = out; in < text.size(); ++in) {
    if (text[in] != '\r') {
      text[out++] = text[in];
      continue;
    }
    if (text[in + 1] == '\r' && text[in + 2] == '\n') ++in;
    if (text[in + 1] == '\n') ++in;
    text[out++] = '\n';
  }
  text.resize(out);
}

}  // namespace

std::string RepairUtf8(std::string_view bytes) {
  std::string text;
  text.reserve(bytes.size());
  while (true) {
    const size_t valid = ValidPrefix(bytes);
    text += bytes.substr(0, valid);
    if (valid == bytes.size()) return text;
    text += FromWindows1252(bytes[valid]);
    bytes.remove_prefix(valid + 1);
  }
}

absl::StatusOr<DecodedText> DecodeText(std::string_view bytes) {
  DecodedText decoded;
  if (const char* wide = WideEncoding(bytes)) {
    std::optional<std::string> text = ToUtf8(bytes, wide);
    if (!text) {
      return absl::InvalidArgumentError(absl::StrCat(
          "the file starts as ", wide, " text, but is damaged or cut short; save it again"));
    }
    decoded = {*std::move(text), wide};
  } else {
    decoded.text = RepairUtf8(bytes);
    decoded.encoding = decoded.text.size() == bytes.size() ? "UTF-8" : "Windows-1252";
  }
  std::string& text = decoded.text;
  size_t marks = 0;
  while (text.compare(marks, kUtf8Mark.size(), kUtf8Mark) == 0) marks += kUtf8Mark.size();
  text.erase(0, marks);
  if (text.ends_with(kDosEndOfFile)) text.pop_back();
  NormalizeLineEndings(text);
  if (const size_t zero = text.find('\0'); zero != std::string::npos) {
    return absl::InvalidArgumentError(
        absl::StrCat("the file is not text: it has a zero byte on line ",
                     std::count(text.begin(), text.begin() + zero, '\n') + 1));
  }
  return decoded;
}

}  // namespace motes
