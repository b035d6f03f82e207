// Puts the rows of a series on a calendar.

#ifndef CORE_DATA_CLOCK_H_
#define CORE_DATA_CLOCK_H_

#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/data/series.h"

namespace motes {

// Both take a series whose dates, if it has any, count days from its own first.

// Makes `t` count `unit`, and notes the pattern of the dates.
absl::Status CountInUnit(TimeUnit unit, Series& series);

// Puts the rows on the calendar of `earlier`, which it extends by their dates.
absl::Status FollowCalendar(const Series& earlier, Series& series);

// The instant of each row in the time zone of `earlier`, or its number. Refuses dates where that
// has numbers, and the reverse.
absl::StatusOr<std::vector<double>> InstantsBeside(const Series& earlier, const Series& series);

// For a series with no unit: the one that its rows would be whole steps of, if days are not it.
// That is months, quarters or years, also for rounded decimal years; or weekdays.
std::optional<TimeUnit> SuggestUnit(const Series& series);

}  // namespace motes

#endif  // CORE_DATA_CLOCK_H_
