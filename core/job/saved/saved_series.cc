#include "core/job/saved/saved_series.h"

#include <cstdint>

namespace motes {

saved::Series Save(const Series& series) {
  saved::Series message;
  for (int i = 0; i < series.groups.size(); ++i) {
    const Series::Group& group = series.groups[i];
    saved::Series::Group& to = *message.add_groups();
    to.set_label(group.label);
    to.set_end(group.end);
    to.set_kept(group.past.kept);
    to.set_past_rows(group.past.rows);
    to.set_past_steps(group.past.steps);
    to.set_number(series.NumberOf(i));
  }
  message.mutable_times()->Add(series.times.begin(), series.times.end());
  for (const Series::Column& column : series.columns) {
    saved::Series::Column& to = *message.add_columns();
    to.set_name(column.name);
    to.mutable_values()->Add(column.values.begin(), column.values.end());
  }
  message.mutable_file_rows()->Add(series.file_rows.begin(), series.file_rows.end());
  message.set_time_name(series.time_name);
  message.set_group_name(series.group_name);
  if (series.date_origin) message.set_date_origin(*series.date_origin);
  message.set_has_time_of_day(series.has_time_of_day);
  message.set_time_zone(series.time_zone);
  return message;
}

Series Restore(const saved::Series& message) {
  Series series = {.times = {message.times().begin(), message.times().end()},
                   .file_rows = {message.file_rows().begin(), message.file_rows().end()},
                   .time_name = message.time_name(),
                   .group_name = message.group_name(),
                   .has_time_of_day = message.has_time_of_day(),
                   .time_zone = message.time_zone()};
  if (message.has_date_origin()) series.date_origin = message.date_origin();
  for (const saved::Series::Group& group : message.groups()) {
    const int64_t begin = series.groups.empty() ? 0 : series.groups.back().end;
    series.groups.push_back({group.label(),
                             begin,
                             group.end(),
                             {group.kept(), group.past_rows(), group.past_steps()},
                             group.number()});
  }
  for (const saved::Series::Column& column : message.columns()) {
    series.columns.push_back({column.name(), {column.values().begin(), column.values().end()}});
  }
  return series;
}

}  // namespace motes
