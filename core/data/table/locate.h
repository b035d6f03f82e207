// Places the model's columns under a header, and says whatever was inferred in doing so.
#ifndef CORE_DATA_TABLE_LOCATE_H_
#define CORE_DATA_TABLE_LOCATE_H_

#include "absl/status/statusor.h"
#include "core/data/request.h"
#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

// Refuses a file that lacks a required column, and otherwise applies NameByPosition to `header`.
absl::StatusOr<ColumnPlaces> LocateColumns(const Table& table, Header& header,
                                           const WantedNames& wanted, Remarks& remarks);

// Gives a name such as "@4" to each of the placed columns that has none.
void NameByPosition(const ColumnPlaces& places, Header& header);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_LOCATE_H_
