#include "core/engine/window.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/engine/plan.h"

namespace motes {
namespace {

int LongestDataLag(const Graph& graph) {
  int longest = 0;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (graph[id].op == Op::kData) longest = std::max(longest, graph[id].lag);
  }
  return longest;
}

// Starts a group like that of `from`, with no rows.
Series::Group& OpenGroup(const Series& from, int group, Series& to) {
  Series::Group& opened = to.groups.emplace_back(from.groups[group]);
  opened.begin = opened.end = to.rows();
  opened.number = from.NumberOf(group);
  return opened;
}

std::map<std::string, int> GroupsByLabel(const Series& series) {
  std::map<std::string, int> groups;
  for (int i = 0; i < series.groups.size(); ++i) groups[series.groups[i].label] = i;
  return groups;
}

// The seconds that a zone such as "+01:00" is ahead of UTC.
double OffsetOf(const std::string& zone) {
  int hours = 0, minutes = 0;
  if (zone.size() < 6 || !absl::SimpleAtoi(zone.substr(1, 2), &hours) ||
      !absl::SimpleAtoi(zone.substr(4, 2), &minutes)) {
    return 0;
  }
  return (zone[0] == '-' ? -60 : 60) * (60 * hours + minutes);
}

absl::Status AlignDates(const Series& tail, Series& fresh) {
  if (tail.time_zone.empty() != fresh.time_zone.empty()) {
    return absl::InvalidArgumentError(
        tail.time_zone.empty() ? "the dates have a time zone, but those before them have none"
                               : "the dates have no time zone, but those before them have one");
  }
  const double shift =
      *fresh.date_origin - OffsetOf(fresh.time_zone) + OffsetOf(tail.time_zone) - *tail.date_origin;
  for (double& time : fresh.times) {
    // Whole seconds come back exactly, so that `t` is what one file of all the rows would give.
    const double seconds = shift + std::round((time - 1) * kSecondsPerDay * 1e4) / 1e4;
    time = 1 + seconds / kSecondsPerDay;
    fresh.has_time_of_day |= std::fmod(*tail.date_origin + seconds, kSecondsPerDay) != 0;
  }
  fresh.date_origin = tail.date_origin;
  fresh.time_zone = tail.time_zone;
  fresh.has_time_of_day |= tail.has_time_of_day;
  return absl::OkStatus();
}

}  // namespace

Series EmptyLike(const Series& series) {
  Series empty = {.time_name = series.time_name,
                  .group_name = series.group_name,
                  .date_origin = series.date_origin,
                  .has_time_of_day = series.has_time_of_day,
                  .time_zone = series.time_zone};
  for (const Series::Column& column : series.columns) empty.columns.push_back({column.name});
  return empty;
}

void CopyRows(const Series& from, int64_t begin, int64_t end, Series& to) {
  for (int64_t row = begin; row < end; ++row) {
    to.times.push_back(from.times[row]);
    to.file_rows.push_back(from.file_rows.empty() ? row + 1 : from.file_rows[row]);
    for (size_t c = 0; c < from.columns.size(); ++c)
      to.columns[c].values.push_back(from.columns[c].values[row]);
  }
  to.groups.back().end = to.rows();
}

void CopyGroup(const Series& from, int group, Series& to) {
  OpenGroup(from, group, to);
  CopyRows(from, from.groups[group].begin, from.groups[group].end, to);
}

Series TailOf(const BoundModel& bound) {
  const Series& series = bound.series();
  const Timeline& timeline = bound.plan().timeline;
  const int lag = LongestDataLag(bound.model().graph);
  Series tail = EmptyLike(series);
  for (int group = 0; group < series.groups.size(); ++group) {
    const Series::Group& rows = series.groups[group];
    int64_t first = rows.end - 1;
    while (first > rows.begin && timeline.TickOf(first) + lag > timeline.TickOf(rows.end - 1))
      --first;
    Series::Past& past = OpenGroup(series, group, tail).past;
    past.kept = rows.end - first;
    past.rows += first - rows.begin;
    past.steps += timeline.StepsTo(first).end - timeline.StepsTo(rows.begin).begin;
    CopyRows(series, first, rows.end, tail);
  }
  return tail;
}

Series MergeTails(const Series& older, const Series& newer) {
  std::map<int, std::pair<const Series*, int>> latest;
  for (const Series* series : {&older, &newer}) {
    for (int i = 0; i < series->groups.size(); ++i) latest[series->NumberOf(i)] = {series, i};
  }
  Series merged = EmptyLike(newer);
  for (const auto& [number, source] : latest) CopyGroup(*source.first, source.second, merged);
  return merged;
}

absl::Status Align(const Series& tail, Series& fresh) {
  if (tail.date_origin.has_value() != fresh.date_origin.has_value()) {
    return absl::InvalidArgumentError(
        tail.date_origin ? "the times are numbers, but those before them are dates"
                         : "the times are dates, but those before them are numbers");
  }
  if (tail.date_origin) return AlignDates(tail, fresh);
  if (!tail.time_name.empty()) return absl::OkStatus();
  const std::map<std::string, double> last = LastTimes(tail);
  for (const Series::Group& group : fresh.groups) {
    const auto found = last.find(group.label);
    for (int64_t row = group.begin; row < group.end && found != last.end(); ++row)
      fresh.times[row] += found->second;
  }
  return absl::OkStatus();
}

absl::StatusOr<Series> Continue(const Series& tail, const Series& fresh, int known_groups) {
  const std::map<std::string, int> known = GroupsByLabel(tail);
  int next_number = std::max<int>(known_groups, tail.groups.size());
  Series window = EmptyLike(fresh);
  for (int group = 0; group < fresh.groups.size(); ++group) {
    const Series::Group& rows = fresh.groups[group];
    if (const auto found = known.find(rows.label); found == known.end()) {
      OpenGroup(fresh, group, window).number = next_number++;
    } else {
      CopyGroup(tail, found->second, window);
      if (fresh.times[rows.begin] < window.times.back()) {
        return absl::InvalidArgumentError(absl::StrCat(
            fresh.DescribeRow(rows.begin), " is before the last row that the job has taken in, at ",
            window.FormatTime(window.times.back()),
            "; give only later rows, or run a new job on all of them"));
      }
    }
    CopyRows(fresh, rows.begin, rows.end, window);
  }
  return window;
}

double UsualSpacing(const Series& series) {
  std::vector<double> gaps;
  for (const Series::Group& group : series.groups) {
    for (int64_t row = group.begin + 1; row < group.end; ++row) {
      if (series.times[row] > series.times[row - 1])
        gaps.push_back(series.times[row] - series.times[row - 1]);
    }
  }
  if (gaps.empty()) return 0;
  const auto middle = gaps.begin() + (std::ssize(gaps) - 1) / 2;
  std::ranges::nth_element(gaps, middle);
  return *middle;
}

std::map<std::string, double> LastTimes(const Series& tail) {
  std::map<std::string, double> last;
  for (const Series::Group& group : tail.groups) last[group.label] = tail.times[group.end - 1];
  return last;
}

}  // namespace motes
