// Reads columns of numbers, and settles whether their decimal mark is a point or a comma.
#ifndef CORE_DATA_CELLS_NUMBER_COLUMNS_H_
#define CORE_DATA_CELLS_NUMBER_COLUMNS_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/data/cells/column.h"
#include "core/data/cells/missing_codes.h"
#include "core/data/request.h"

namespace motes::data {

// The values of each column, NaN where missing. `mark` is '.', ',' or 0 to infer it: from a
// column's own cells, else from the other columns'. A cell such as 1,234 that nothing settles is
// refused.
absl::StatusOr<std::vector<std::vector<double>>> ReadNumberColumns(
    const std::vector<Column>& columns, char mark, const MissingCodes& codes, Remarks& remarks);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_NUMBER_COLUMNS_H_
