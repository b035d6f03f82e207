#include "core/data/cells/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "absl/strings/ascii.h"
#include "core/data/cells/text.h"

namespace motes::data {
namespace {

// "." is Stata's, SAS's and NONMEM's; ".." the World Bank's; ":" Eurostat's; "\N" is from SQL
// dumps.
constexpr std::string_view kMissing[] = {"na",   "n/a",  "n.a.", "nan",  "-nan",
                                         "null", "none", "nat",  "#n/a", "<na>",
                                         ".",    "..",   ":",    "\\n",  "missing"};

std::string_view ConsumeDigits(std::string_view& text) {
  size_t count = 0;
  while (count < text.size() && absl::ascii_isdigit(text[count])) ++count;
  const std::string_view digits = text.substr(0, count);
  text.remove_prefix(count);
  return digits;
}

// The separator of thousands that starts `text`, if a digit follows it.
std::string_view Separator(std::string_view text, char mark) {
  size_t length = 0;
  if (text.starts_with(mark == '.' ? ',' : '.') || text.starts_with('\'')) {
    length = 1;
  } else if (text.starts_with("\u2019")) {
    length = 3;
  } else if (!text.starts_with('\n') && !text.starts_with('\t')) {
    length = LeadingSpace(text);
  }
  return text.substr(0, length < text.size() && absl::ascii_isdigit(text[length]) ? length : 0);
}

// Takes groups of three digits, or India's groups of two before a last one of three.
bool ConsumeWholePart(std::string_view& text, char mark, std::string& plain) {
  const std::string_view first = ConsumeDigits(text);
  plain += first;
  const std::string_view separator = Separator(text, mark);
  if (separator.empty()) return true;
  if (first.empty() || first.size() > 3 || first[0] == '0') return false;
  bool threes = true;
  bool twos = separator == "," && first.size() <= 2;
  while (true) {
    text.remove_prefix(separator.size());
    const std::string_view group = ConsumeDigits(text);
    plain += group;
    if (Separator(text, mark) != separator) return group.size() == 3 && (threes || twos);
    threes &= group.size() == 3;
    twos &= group.size() == 2;
  }
}

}  // namespace

bool IsMissing(std::string_view text) {
  if (text.empty()) return true;
  if (text.size() > 7 || absl::ascii_isdigit(text.back())) return false;
  return std::ranges::count(kMissing, FoldCase(text)) > 0;
}

std::optional<double> ParsePlainNumber(std::string_view text) {
  // Short whole numbers, which most cells are, convert several times as fast.
  uint32_t whole = 0;
  if (const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), whole);
      error == std::errc() && end == text.data() + text.size()) {
    return whole;
  }
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::optional<double> ParseNumber(std::string_view text, char mark) {
  if (text == "TRUE" || text == "True" || text == "true") return 1;
  if (text == "FALSE" || text == "False" || text == "false") return 0;
  std::string plain;
  if (Consume(text, "-") || Consume(text, "\u2212") || Consume(text, "\u2013")) {
    plain += '-';
  } else {
    Consume(text, "+");
  }
  if (!ConsumeWholePart(text, mark, plain)) return std::nullopt;
  if (Consume(text, std::string_view(&mark, 1))) {
    plain += '.';
    plain += ConsumeDigits(text);
  }
  if (text.empty()) return ParsePlainNumber(plain);
  // Fortran writes a D, and always a sign after it.
  const bool fortran = text.starts_with("D+") || text.starts_with("D-");
  if (!fortran && text[0] != 'e' && text[0] != 'E') return std::nullopt;
  text.remove_prefix(1);
  plain += Consume(text, "\u2212") ? "e-" : "e";
  return ParsePlainNumber(plain.append(text));
}

}  // namespace motes::data
