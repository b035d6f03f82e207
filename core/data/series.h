// The numbers that a model needs from a data file, sorted by group and then by time.
#ifndef CORE_DATA_SERIES_H_
#define CORE_DATA_SERIES_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/calendar/calendar.h"
#include "core/data/side_data.h"

namespace motes {

struct Series {
  // What came before a group whose first rows are left out. Its first `kept` rows have been taken
  // in already, and are there for lags to read.
  struct Past {
    int64_t kept = 0;
    int64_t rows = 0;   // that are left out
    int64_t steps = 0;  // from the initial time to the first row that is kept
  };

  // Rows `begin` to `end` - 1, of which there is at least one.
  struct Group {
    std::string label;  // empty if the data has no groups
    int64_t begin = 0;
    int64_t end = 0;
    Past past;
    std::optional<int> number;  // among all the groups, if some are left out
  };

  struct Column {
    std::string name;            // as the file spells it
    std::vector<double> values;  // one for each row: finite, or NaN where missing
  };

  int64_t rows() const { return static_cast<int64_t>(times.size()); }

  int NumberOf(int group) const { return groups[group].number.value_or(group); }

  // The time of a row as results show it: an ISO date if the file has dates, otherwise the number.
  std::string TimeLabel(int64_t row) const;
  // The same for any value of `t`.
  std::string FormatTime(double time) const;
  // A row as errors name it, by its place among the file's data rows: "row 2", or
  // "row 1643 (2020-03-04)", or "row 14 (subject 2, hours 0.52)".
  std::string DescribeRow(int64_t row) const;

  std::vector<Group> groups;    // at least one, in order of first appearance
  std::vector<double> times;    // `t` for each row
  std::vector<Column> columns;  // in the order requested
  // For each row, its place among the file's data rows, from 1. Empty if that is row + 1.
  std::vector<int64_t> file_rows;
  std::string time_name;   // empty if there is no time column
  std::string group_name;  // empty if there is no group column
  Calendar calendar;
  bool has_time_of_day = false;  // whether some row's date is not at midnight
  std::string time_zone;         // that of `calendar.origin`, such as "Z" or "+01:00"; often empty
  std::shared_ptr<const SideData> side = std::make_shared<const SideData>();
};

}  // namespace motes

#endif  // CORE_DATA_SERIES_H_
