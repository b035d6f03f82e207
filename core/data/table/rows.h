// Sorts a table's records into rows of data and the rest, and accounts for every one of the rest.
#ifndef CORE_DATA_TABLE_ROWS_H_
#define CORE_DATA_TABLE_ROWS_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

// The records that are data, in order. Refuses a table with none, and a row whose cells cannot be
// matched with the header's.
absl::StatusOr<std::vector<int64_t>> SelectRows(const Table& table, const Header& header,
                                                const ColumnPlaces& places, Remarks& remarks);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_ROWS_H_
