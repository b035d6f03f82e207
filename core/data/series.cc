#include "core/data/series.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/data/cells/date.h"
#include "core/data/cells/text.h"

namespace motes {

std::string Series::TimeLabel(int64_t row) const { return FormatTime(times[row]); }

std::string Series::FormatTime(double time) const {
  const double seconds = calendar.InstantOf(time);
  if (!calendar.origin) return data::FormatNumber(seconds);
  if (!data::IsInCalendar(seconds)) return data::FormatNumber(time);
  const std::string text = data::FormatInstant(seconds, has_time_of_day);
  return has_time_of_day ? text + time_zone : text;
}

std::string Series::DescribeRow(int64_t row) const {
  std::vector<std::string> details;
  const auto group = std::partition_point(groups.begin(), groups.end(),
                                          [&](const Group& other) { return other.end <= row; });
  if (!group_name.empty() && group != groups.end()) {
    details.push_back(data::Printable(group_name) + " " + data::Printable(group->label));
  }
  if (calendar.origin) {
    details.push_back(TimeLabel(row));
  } else if (!time_name.empty()) {
    details.push_back(data::Printable(time_name) + " " + TimeLabel(row));
  }
  const std::string place = absl::StrCat("row ", file_rows.empty() ? row + 1 : file_rows[row]);
  return details.empty() ? place : absl::StrCat(place, " (", absl::StrJoin(details, ", "), ")");
}

}  // namespace motes
