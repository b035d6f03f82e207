// Matches names with columns by where they stand, in text that is laid out in fixed widths:
//
//   #            decimal   average
//    1990    1   1990.04     350.1
#ifndef CORE_DATA_TABLE_LAYOUT_H_
#define CORE_DATA_TABLE_LAYOUT_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/data/table/table.h"

namespace motes::data {

// Whether a tab or a run of spaces stands between two of the line's words, comment marks aside.
bool IsPadded(std::string_view line);

// A name for each column of `rows`, which is empty where `record` has nothing above the column.
// Absent unless the rows have straight columns, some are unnamed, and most names stand over one.
std::optional<std::vector<std::string>> AlignNames(const Table& table, int64_t record,
                                                   const std::vector<int64_t>& rows);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_LAYOUT_H_
