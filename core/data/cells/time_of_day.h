// The clock's part of a written date.
#ifndef CORE_DATA_CELLS_TIME_OF_DAY_H_
#define CORE_DATA_CELLS_TIME_OF_DAY_H_

#include <optional>
#include <string_view>

namespace motes::data {

struct TimeOfDay {
  double seconds = 0;             // since midnight
  std::optional<int> utc_offset;  // in minutes
};

// Removes a time such as "9:30", "09:30:00.25 pm" or "09:30:00+01:00" from the start of `text`,
// which is in lower case.
std::optional<TimeOfDay> ConsumeTimeOfDay(std::string_view& text);

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_TIME_OF_DAY_H_
