#include "core/data/cells/text.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/data/formats/encoding.h"

namespace motes::data {
namespace {

constexpr std::string_view kWideSpaces[] = {"\u00A0", "\u2007", "\u2009", "\u200B",
                                            "\u202F", "\u3000", "\uFEFF"};
constexpr size_t kLongestQuote = 80;
constexpr size_t kLongestList = 40;

uint8_t Byte(char c) { return static_cast<uint8_t>(c); }

size_t TrailingSpace(std::string_view text) {
  if (text.empty()) return 0;
  if (Byte(text.back()) < 0x80) return absl::ascii_isspace(text.back()) ? 1 : 0;
  for (std::string_view space : kWideSpaces) {
    if (text.ends_with(space)) return space.size();
  }
  return 0;
}

}  // namespace

size_t LeadingSpace(std::string_view text) {
  if (text.empty()) return 0;
  if (Byte(text.front()) < 0x80) return absl::ascii_isspace(text.front()) ? 1 : 0;
  for (std::string_view space : kWideSpaces) {
    if (text.starts_with(space)) return space.size();
  }
  return 0;
}

std::string_view Trim(std::string_view text) {
  while (const size_t length = LeadingSpace(text)) text.remove_prefix(length);
  while (const size_t length = TrailingSpace(text)) text.remove_suffix(length);
  return text;
}

std::string FoldCase(std::string_view text) {
  std::string folded(text);
  for (size_t i = 0; i < folded.size(); ++i) {
    const bool latin_capital = i > 0 && Byte(text[i - 1]) == 0xC3 && Byte(text[i]) >= 0x80 &&
                               Byte(text[i]) <= 0x9E && Byte(text[i]) != 0x97;
    folded[i] = latin_capital ? static_cast<char>(text[i] + 0x20) : absl::ascii_tolower(text[i]);
  }
  return folded;
}

std::string Printable(std::string_view bytes) {
  const std::string text = RepairUtf8(bytes.substr(0, 2 * kLongestQuote));
  size_t end = std::min(text.size(), kLongestQuote);
  while (end > 0 && end < text.size() && (Byte(text[end]) & 0xC0) == 0x80) --end;
  std::string printable;
  for (size_t i = 0; i < end; ++i) {
    const bool wide_control = Byte(text[i]) == 0xC2 && i + 1 < end && Byte(text[i + 1]) < 0xA0;
    printable += wide_control || absl::ascii_iscntrl(text[i]) ? ' ' : text[i];
    if (wide_control) ++i;
  }
  return end < text.size() ? printable + "..." : printable;
}

std::string Quote(std::string_view text) { return "'" + Printable(text) + "'"; }

std::string ShellWord(std::string_view text) {
  std::string word = Printable(text);
  const auto plain = [](char c) {
    return absl::ascii_isalnum(c) || std::string_view("_=@.-").find(c) != std::string_view::npos;
  };
  if (std::ranges::all_of(word, plain)) return word;
  return "'" + absl::StrReplaceAll(word, {{"'", R"('\'')"}}) + "'";
}

std::string QuoteAll(const std::vector<std::string>& texts) {
  std::string list;
  for (size_t i = 0; i < texts.size(); ++i) {
    if (i == kLongestList) return absl::StrCat(list, " and ", texts.size() - i, " more");
    if (i > 0) list += i + 1 == texts.size() ? " and " : ", ";
    list += Quote(texts[i]);
  }
  return list;
}

std::string Count(int64_t count, const std::string& noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

std::string FormatNumber(double value) {
  if (value == 0) return "0";
  const bool plain = std::abs(value) >= 1e-5 && std::abs(value) < 1e17;
  char text[48];
  const auto format = plain ? std::chars_format::fixed : std::chars_format::scientific;
  return std::string(text, std::to_chars(text, text + sizeof(text), value, format).ptr);
}

std::string DescribeEmptyColumns(const std::vector<std::string>& names) {
  const bool one = names.size() == 1;
  return absl::StrCat("Every value is missing in the observed ", one ? "column " : "columns ",
                      QuoteAll(names), ", so the result owes nothing to ", one ? "it." : "them.");
}

}  // namespace motes::data
