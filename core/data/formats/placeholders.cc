#include "core/data/formats/placeholders.h"

#include <iterator>
#include <optional>

#include "absl/strings/str_cat.h"
#include "core/data/cells/number.h"
#include "core/data/formats/package.h"

namespace motes::data {

bool AwaitsCalculation(pugi::xml_node workbook) {
  const pugi::xml_node settings = Child(workbook, "calcPr");
  return settings.attribute("fullCalcOnLoad").as_bool() ||
         !settings.attribute("calcOnSave").as_bool(true);
}

bool Placeholders::IsInArray(int64_t record, int64_t column) const {
  const auto after = arrays_.upper_bound(column);
  if (after == arrays_.begin()) return false;
  const CellRange& array = std::prev(after)->second;
  return record <= array.last_row && column <= array.last_column;
}

void Placeholders::See(int64_t record, int64_t column, pugi::xml_node formula,
                       std::string_view value) {
  if (formula.empty() && !IsInArray(record, column)) return;
  if (std::string_view(formula.attribute("t").value()) == "array") {
    if (const std::optional<CellRange> array = ParseCellRange(formula.attribute("ref").value())) {
      arrays_.erase(arrays_.lower_bound(array->first_column),
                    arrays_.upper_bound(array->last_column));
      arrays_[array->first_column] = *array;
    }
  }
  Formulas& formulas = columns_[column];
  if (ParsePlainNumber(value) == 0.0) {
    formulas.zeros.push_back(record);
  } else {
    formulas.any_other_value = true;
  }
}

bool Placeholders::Mark(Table& table, Remarks& remarks) const {
  const Table::Stored fault = table.Store(kUnsavedFormula);
  bool marked = false, warned = false;
  for (const auto& [column, formulas] : columns_) {
    if (!formulas.any_other_value) {
      for (const int64_t record : formulas.zeros)
        table.Replace(record, column, fault, Cell::kFault);
      marked = true;
    } else if (!formulas.zeros.empty() && !warned) {
      warned = true;
      remarks.warnings.push_back(absl::StrCat(
          "The workbook was saved without being calculated, so the 0 of the formula in ",
          table.Place(formulas.zeros[0], column),
          " may not be its value. To be sure, open the workbook in a spreadsheet and save it."));
    }
  }
  return marked;
}

}  // namespace motes::data
