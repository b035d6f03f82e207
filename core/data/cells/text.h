// Trims, compares and quotes the text of cells.
#ifndef CORE_DATA_CELLS_TEXT_H_
#define CORE_DATA_CELLS_TEXT_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/strings/ascii.h"

namespace motes::data {

// The length of the space that starts `text`, or 0. No-break, thin and zero-width spaces count.
size_t LeadingSpace(std::string_view text);

std::string_view Trim(std::string_view text);

// Every byte of a character outside ASCII counts as a letter.
inline bool IsLetter(char c) { return absl::ascii_isalpha(c) || static_cast<uint8_t>(c) >= 0x80; }

inline bool StartsWithDigit(std::string_view text) {
  return !text.empty() && absl::ascii_isdigit(text[0]);
}

// Removes `prefix` from `text` if it starts so.
inline bool Consume(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// Lower case, for ASCII and the accented letters of Latin-1.
std::string FoldCase(std::string_view text);

// A user's text made fit for a message: one line, no control characters, cut if long.
std::string Printable(std::string_view bytes);

// The same, in single quotes.
std::string Quote(std::string_view text);

// The same, in quotes only if a shell needs them.
std::string ShellWord(std::string_view text);

// "'a', 'b' and 'c'", cut after a few dozen.
std::string QuoteAll(const std::vector<std::string>& texts);

// "1 row", "2 rows".
std::string Count(int64_t count, const std::string& noun);

// The shortest text that reads back as `value`, with no exponent unless it is very large or small.
std::string FormatNumber(double value);

// The warning for observed columns in which every value is missing.
std::string DescribeEmptyColumns(const std::vector<std::string>& names);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_TEXT_H_
