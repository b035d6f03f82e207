// Reads one sheet of an xlsx workbook (ECMA-376, part 1, chapter 18).
#ifndef CORE_DATA_FORMATS_WORKBOOK_H_
#define CORE_DATA_FORMATS_WORKBOOK_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/data/table/table.h"

namespace motes::data {

struct Sheet {
  std::string name;
  std::vector<std::string> others;  // the names of the workbook's other sheets
  Table table{Table::kSheet};
  bool has_unsaved_formulas = false;
};

// `choice` is a sheet's name or its position from 1; if empty, the first that is not hidden.
// Formulas give the value that was saved with them, and are faults if none was.
absl::StatusOr<Sheet> ReadSheet(std::string_view bytes, const std::string& choice,
                                const DataLimits& limits, Remarks& remarks);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_WORKBOOK_H_
