// Dates and times of day, as people and programs write them.
#ifndef CORE_DATA_CELLS_DATE_H_
#define CORE_DATA_CELLS_DATE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/calendar/calendar.h"

namespace motes::data {

enum class DateOrder { kDayFirst, kMonthFirst, kYearFirst };

// One cell's date. Whether 03/04/2020 is in March or April only its column can tell.
struct WrittenDate {
  // Days since 1970-01-01, if the calendar has such a day. `order` matters only if not `ordered`.
  std::optional<int64_t> Day(DateOrder order) const;

  int parts[3] = {};              // as written, or year, month and day if `ordered`
  bool ordered = false;           // whether the spelling shows which part is which
  bool short_year = false;        // two digits, which stand for 1950 to 2049
  bool period = false;            // a week, month or quarter, which stands for its first day
  double seconds = 0;             // since midnight
  std::optional<int> utc_offset;  // in minutes
};

// Takes numbers, month names in the larger languages of western Europe, a weekday, a time of day
// and an offset from UTC, in any usual arrangement.
// Numbered weeks are ISO's, unless `unit` is kEpiweeks.
std::optional<WrittenDate> ParseDate(std::string_view text, TimeUnit unit = TimeUnit::kUndeclared);

// Whether an instant, in seconds since 1970-01-01, falls in the years 1 to 9999.
bool IsInCalendar(double seconds);

// ISO 8601, to the millisecond. Midnight is left out unless `with_time`.
std::string FormatInstant(double seconds, bool with_time);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_DATE_H_
