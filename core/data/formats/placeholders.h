// Finds the formulas of a workbook that were saved with a 0 in place of their value.
//
// A library that cannot calculate, such as XlsxWriter under pandas, writes such zeros and asks the
// spreadsheet to calculate when it opens the file. Its caller may also supply the true values, so a
// zero is a placeholder only where no formula in its column has any other value.
#ifndef CORE_DATA_FORMATS_PLACEHOLDERS_H_
#define CORE_DATA_FORMATS_PLACEHOLDERS_H_

#include <cstdint>
#include <map>
#include <pugixml.hpp>
#include <string_view>
#include <vector>

#include "core/data/formats/cell_range.h"
#include "core/data/request.h"
#include "core/data/table/table.h"

namespace motes::data {

// The text of the faulty cell that stands for such a formula.
inline constexpr std::string_view kUnsavedFormula = "a formula saved without its value";

// Whether the root of the workbook's part says that the saved values may be out of date.
bool AwaitsCalculation(pugi::xml_node workbook);

class Placeholders {
 public:
  // Takes each cell that has a saved value, in the sheet's order. `formula` may be null.
  void See(int64_t record, int64_t column, pugi::xml_node formula, std::string_view value);

  // Makes the placeholders into faults, and warns of zeros that stand among other values. Returns
  // whether there were any placeholders.
  bool Mark(Table& table, Remarks& remarks) const;

 private:
  struct Formulas {
    std::vector<int64_t> zeros;  // their records
    bool any_other_value = false;
  };

  bool IsInArray(int64_t record, int64_t column) const;

  std::map<int64_t, Formulas> columns_;
  // Only the first cell of an array has its formula. This holds the latest from each column.
  std::map<int64_t, CellRange> arrays_;
};

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_PLACEHOLDERS_H_
