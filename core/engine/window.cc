#include "core/engine/window.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/data/clock.h"
#include "core/engine/plan.h"
#include "core/status_macros.h"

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

}  // namespace

Series EmptyLike(const Series& series) {
  Series empty = {.time_name = series.time_name,
                  .group_name = series.group_name,
                  .calendar = series.calendar,
                  .has_time_of_day = series.has_time_of_day,
                  .time_zone = series.time_zone,
                  .side = series.side};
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
    for (const Counter& counter : bound.model().counters) {
      int64_t observed = rows.end - 1;
      while (counter.window > 0 && observed > rows.begin && !Observes(series, observed, counter))
        --observed;
      first = std::min(first, observed);
    }
    Series::Past& past = OpenGroup(series, group, tail).past;
    past.kept = rows.end - first;
    past.rows += first - rows.begin;
    past.steps += timeline.StepsTo(first).end - timeline.StepsTo(rows.begin).begin;
    CopyRows(series, first, rows.end, tail);
    for (int c = 0; c < tail.columns.size(); ++c) {
      const Track* track =
          bound.model().columns[c].file.empty() ? timeline.tracks().Find(c, group) : nullptr;
      for (int64_t row = tail.groups.back().begin; row < tail.rows() && track != nullptr; ++row) {
        double& value = tail.columns[c].values[row];
        if (std::isnan(value)) value = track->Interpolated(tail.times[row], /*arriving=*/false);
      }
    }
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
  RETURN_IF_ERROR(FollowCalendar(tail, fresh));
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
            "; give only later rows, or revise the earlier ones with --replace"));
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
