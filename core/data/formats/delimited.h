// Splits text into records and cells: RFC 4180, and the liberties that real files take with it.
#ifndef CORE_DATA_FORMATS_DELIMITED_H_
#define CORE_DATA_FORMATS_DELIMITED_H_

#include <cstdint>
#include <limits>
#include <string_view>

#include "core/data/table/table.h"

namespace motes::data {

struct Delimiter {
  char character;
  int least_spaces;  // that part two cells if the character is ' '; a tab always does
  const char* description;
};

// In order of preference, where a file fits several.
inline constexpr Delimiter kDelimiters[] = {
    {'\t', 0, "tab-separated text"},       {';', 0, "semicolon-separated text"},
    {',', 0, "comma-separated text"},      {'|', 0, "text separated by '|'"},
    {' ', 1, "whitespace-separated text"}, {' ', 2, "text in aligned columns"},
};

// `text` is as DecodeText leaves it. A quote that is never properly closed is an ordinary
// character, so that a stray one cannot swallow the rows below it.
Table SplitText(std::string_view text, const Delimiter& delimiter,
                int64_t most_records = std::numeric_limits<int64_t>::max());

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_DELIMITED_H_
