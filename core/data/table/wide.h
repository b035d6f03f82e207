// Reads a table whose series run along its rows, under a header of dates or years:
//
//   Country,1/22/20,1/23/20
//   Arland,0,1
#ifndef CORE_DATA_TABLE_WIDE_H_
#define CORE_DATA_TABLE_WIDE_H_

#include <optional>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/data/table/interpret.h"
#include "core/data/table/table.h"

namespace motes::data {

// A column of the model is the row that has its name as a label. If the model has groups, each has
// its own such rows; if it also wants only one series, that needs no label. Empty if the table is
// not of this kind.
std::optional<absl::StatusOr<Reading>> InterpretWide(const Table& table,
                                                     const ReadingConfiguration& config,
                                                     Remarks remarks);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_WIDE_H_
