#include "core/job/saved/saved_series.h"

#include <cstdint>

namespace motes {

namespace {

void SaveCalendar(const Calendar& calendar, saved::Calendar& to) {
  to.set_unit(static_cast<int>(calendar.unit));
  to.set_by_period(calendar.by_period);
  to.mutable_named()->Add(calendar.named.begin(), calendar.named.end());
  to.set_months(calendar.cadence.months);
  to.set_month_end(calendar.cadence.month_end);
  to.set_weekdays(calendar.cadence.weekdays);
  to.set_gap(calendar.cadence.gap);
}

Calendar RestoreCalendar(const saved::Calendar& from) {
  return {.unit = static_cast<TimeUnit>(from.unit()),
          .by_period = from.by_period(),
          .named = {from.named().begin(), from.named().end()},
          .cadence = {from.months(), from.month_end(), from.weekdays(), from.gap()}};
}

void SaveSide(const SideData& side, saved::SideData& to) {
  for (const auto& [name, labels] : side.labels) {
    saved::SideData::Index& index = *to.add_indices();
    index.set_name(name);
    index.mutable_labels()->Add(labels.begin(), labels.end());
  }
  for (const auto& [name, values] : side.tables) {
    saved::SideData::Table& table = *to.add_tables();
    table.set_name(name);
    table.mutable_values()->Add(values.begin(), values.end());
  }
  for (const auto& [name, covariate] : side.covariates) {
    for (const auto& [group, rows] : covariate.tracks) {
      saved::SideData::Track& track = *to.add_tracks();
      track.set_covariate(name);
      if (covariate.by_group) track.set_group(group);
      track.mutable_when()->Add(rows.when.begin(), rows.when.end());
      track.mutable_values()->Add(rows.values.begin(), rows.values.end());
    }
  }
}

SideData RestoreSide(const saved::SideData& from) {
  SideData side;
  for (const saved::SideData::Index& index : from.indices())
    side.labels[index.name()] = {index.labels().begin(), index.labels().end()};
  for (const saved::SideData::Table& table : from.tables())
    side.tables[table.name()] = {table.values().begin(), table.values().end()};
  for (const saved::SideData::Track& track : from.tracks()) {
    Covariate& covariate = side.covariates[track.covariate()];
    covariate.by_group = track.has_group();
    covariate.tracks[track.group()] = {{track.when().begin(), track.when().end()},
                                       {track.values().begin(), track.values().end()}};
  }
  return side;
}

}  // namespace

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
  if (series.calendar.origin) message.set_date_origin(*series.calendar.origin);
  message.set_has_time_of_day(series.has_time_of_day);
  message.set_time_zone(series.time_zone);
  SaveCalendar(series.calendar, *message.mutable_calendar());
  SaveSide(*series.side, *message.mutable_side());
  return message;
}

Series Restore(const saved::Series& message) {
  Series series = {.times = {message.times().begin(), message.times().end()},
                   .file_rows = {message.file_rows().begin(), message.file_rows().end()},
                   .time_name = message.time_name(),
                   .group_name = message.group_name(),
                   .calendar = RestoreCalendar(message.calendar()),
                   .has_time_of_day = message.has_time_of_day(),
                   .time_zone = message.time_zone(),
                   .side = std::make_shared<const SideData>(RestoreSide(message.side()))};
  if (message.has_date_origin()) series.calendar.origin = message.date_origin();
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
