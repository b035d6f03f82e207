// Numbers and missing values, as people and programs write them.
#ifndef CORE_DATA_CELLS_NUMBER_H_
#define CORE_DATA_CELLS_NUMBER_H_

#include <optional>
#include <string_view>

namespace motes::data {

// The empty cell, "NA", "NaN", "null" and their kin, in any letter case.
bool IsMissing(std::string_view text);

// A finite number with nothing around it, spelled as in C.
std::optional<double> ParsePlainNumber(std::string_view text);

// A finite number whose decimal mark is `mark`, '.' or ','. Its thousands may be set off by the
// other mark, a space or an apostrophe, but only in the right places. TRUE is 1 and FALSE is 0.
std::optional<double> ParseNumber(std::string_view text, char mark);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_NUMBER_H_
