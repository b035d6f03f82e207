// Reads a matrix, with labels along its header, its first column, both or neither.

#ifndef CORE_DATA_TABLE_GRID_H_
#define CORE_DATA_TABLE_GRID_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/data/table/interpret.h"

namespace motes::data {

// The numbers row by row, in the order of the indices' labels. A dimension that is a plain number
// is an index with no name. An index with no labels takes those of the file, if that has any.
absl::StatusOr<std::vector<double>> InterpretGrid(const Table& table,
                                                  const ReadingConfiguration& config,
                                                  SeriesRequest::Index& rows,
                                                  SeriesRequest::Index& columns);

// The records that are neither blank nor comments.
std::vector<int64_t> GridRecords(const Table& table);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_GRID_H_
