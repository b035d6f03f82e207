// Reads a column of dates, and settles whether the day or the month comes first.
#ifndef CORE_DATA_CELLS_DATE_COLUMN_H_
#define CORE_DATA_CELLS_DATE_COLUMN_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/cells/column.h"
#include "core/data/cells/date.h"
#include "core/data/request.h"

namespace motes::data {

struct Instants {
  std::vector<double> seconds;  // for each row, since 1970-01-01 in `time_zone`
  std::string time_zone;        // as in Series
};

// Whether the column is one of dates and not of numbers, to judge by most of its first cells.
// Numbers count as dates if all are like 20200304, or in JSON are milliseconds since 1970.
bool HoldsDates(const Column& column, TimeUnit unit = TimeUnit::kUndeclared);

// Refuses a column in which years stand among quarters or months, as in a file that gives one
// series at several frequencies.
absl::Status RefuseMixedPeriods(const Column& column);

// With no `order`, takes the one order that every date fits, and refuses a column that fits more.
absl::StatusOr<Instants> ReadDateColumn(const Column& column, std::optional<DateOrder> order,
                                        Remarks& remarks, TimeUnit unit = TimeUnit::kUndeclared);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_DATE_COLUMN_H_
