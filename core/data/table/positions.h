// Finds where the rows begin when every column is wanted by its position, so that no name points to
// the header, and there may be none.
#ifndef CORE_DATA_TABLE_POSITIONS_H_
#define CORE_DATA_TABLE_POSITIONS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "core/data/table/header.h"
#include "core/data/table/table.h"

namespace motes::data {

// The rows are the lines of the commonest shape that hold values, and the header is the line of
// that shape above them, if there is one. `columns` count from 0. Empty if no line holds a value.
std::optional<Header> HeaderForPositions(const Table& table, const std::vector<int64_t>& columns);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_POSITIONS_H_
