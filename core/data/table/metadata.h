// Finds the lines of text that some publishers put between the header and the rows:
//
//   CDID,ABCD
//   Unit,%
//   Release date,01-02-2025
//   2021,3.0
#ifndef CORE_DATA_TABLE_METADATA_H_
#define CORE_DATA_TABLE_METADATA_H_

#include <cstdint>

#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

// The first record after the header and any such lines. They have words where the rows have their
// time or, if the model has none, their first value. A line or two with a number in them could be
// rows with a bad cell, and so are left to be refused.
int64_t EndOfMetadata(const Table& table, const Header& header, const ColumnPlaces& places);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_METADATA_H_
