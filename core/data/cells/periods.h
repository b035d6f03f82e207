// Reads weeks, months, quarters and years that are written as numbers, in one column or in several.

#ifndef CORE_DATA_CELLS_PERIODS_H_
#define CORE_DATA_CELLS_PERIODS_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/calendar/calendar.h"
#include "core/data/cells/column.h"

namespace motes::data {

// The instants of numbers that spell periods of `unit`: 202312, 202053, 20234, 2023, or decimal
// years, however rounded. Absent if they are plain numbers, which count the unit already.
absl::StatusOr<std::optional<std::vector<double>>> ReadSpelledPeriods(
    const Column& column, std::span<const double> numbers, TimeUnit unit);

// For a model with no unit: the declaration under which such numbers would be read as periods, such
// as "in months". Empty if they do not look like periods.
std::string SuggestUnit(std::span<const double> numbers);

// The instants of a year and then a month and a day, or one period of `part`.
absl::StatusOr<std::vector<double>> JoinColumns(std::span<const Column> columns, TimeUnit part);

// The complaint about a week 53 that only the CDC's year has.
std::string DescribeMissingWeek(int year);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_PERIODS_H_
