// A workbook stores a date as a number of days, and only the cell's style says that it is one.
#ifndef CORE_DATA_FORMATS_CELL_STYLES_H_
#define CORE_DATA_FORMATS_CELL_STYLES_H_

#include <optional>
#include <pugixml.hpp>
#include <string>
#include <vector>

namespace motes::data {

enum class CellStyle { kNumber, kDate, kTimeOfDay, kDuration };

// The style of each index that a cell may give, from the root of the styles part.
std::vector<CellStyle> ReadCellStyles(pugi::xml_node style_sheet);

// An ISO date, or "hh:mm:ss" for a time with no date. Empty if the calendar has no such day.
std::optional<std::string> FormatSerial(double serial, CellStyle style, bool from_1904);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_CELL_STYLES_H_
