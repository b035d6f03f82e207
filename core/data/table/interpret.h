// Makes a Series of a table, whatever format the table came from.
#ifndef CORE_DATA_TABLE_INTERPRET_H_
#define CORE_DATA_TABLE_INTERPRET_H_

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/cells/date.h"
#include "core/data/cells/missing_codes.h"
#include "core/data/request.h"
#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

// A request and its options, validated.
struct ReadingConfiguration {
  static absl::StatusOr<ReadingConfiguration> Create(const SeriesRequest& request,
                                                     const ReadOptions& options);

  SeriesRequest request;
  WantedNames wanted;
  std::optional<DateOrder> date_order;
  char decimal_mark = 0;  // 0 to infer it
  MissingCodes missing;
  DataLimits limits;
};

// A table of more records than this has too many rows, whatever its header.
int64_t MostRecords(const DataLimits& limits);
absl::Status TooManyRows(const DataLimits& limits);

// `remarks` are those made in reading the table. Long data is left long: each index that the table
// has adds a last column, which numbers its labels from 0.
absl::StatusOr<Reading> Interpret(const Table& table, const ReadingConfiguration& config,
                                  Remarks remarks);

// The same, once it is known which records are rows and where the model's columns are.
absl::StatusOr<Reading> InterpretRows(const Table& table, const Header& header,
                                      const ColumnPlaces& places, const std::vector<int64_t>& rows,
                                      const ReadingConfiguration& config, Remarks remarks);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_INTERPRET_H_
