// References to the cells of a sheet, such as "AB12" and "A2:A9".
#ifndef CORE_DATA_FORMATS_CELL_RANGE_H_
#define CORE_DATA_FORMATS_CELL_RANGE_H_

#include <cstdint>
#include <optional>
#include <string_view>

namespace motes::data {

// From 0, for a reference such as "AB12"; `otherwise` if there is none.
int64_t ColumnOfReference(std::string_view reference, int64_t otherwise);

// Rows and columns count from 0, and the last ones are included.
struct CellRange {
  int64_t first_row = 0;
  int64_t last_row = 0;
  int64_t first_column = 0;
  int64_t last_column = 0;
};

// Empty unless `text` has two references, with the top left corner first.
std::optional<CellRange> ParseCellRange(std::string_view text);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_CELL_RANGE_H_
