#include "core/smooth/forecast.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/read.h"
#include "core/engine/plan.h"
#include "core/engine/window.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Corrects times that are `spacing` apart from `last`, where `t` measures the time between dates.
// They follow the dates' pattern if there is one, and are otherwise whole microseconds apart.
void FollowDates(const Calendar& calendar, double last, double spacing, std::span<double> times) {
  if (!calendar.origin || !calendar.named.empty()) return;
  const bool patterned = calendar.cadence.regular_in_calendar();
  if (!patterned && calendar.unit == TimeUnit::kWeekdays) return;
  const auto snap = [](double seconds) { return std::round(seconds * 1e6) / 1e6; };
  const double from = *calendar.origin + snap(calendar.InstantOf(last) - *calendar.origin);
  for (int64_t row = 0; row < times.size(); ++row) {
    times[row] = calendar.TimeOf(patterned ? calendar.cadence.Advance(from, row + 1)
                                           : from + static_cast<double>(row + 1) *
                                                        snap(spacing * SecondsIn(calendar.unit)));
  }
}

}  // namespace

absl::StatusOr<Series> EvenFuture(const Model& model, const Series& tail, int64_t rows,
                                  double spacing) {
  for (const Column& column : model.columns) {
    if (column.observed || !column.file.empty() || column.fill) continue;
    return absl::InvalidArgumentError(
        absl::StrCat("the model reads the input ", data::Quote(column.name), " (line ", column.line,
                     "), so a forecast needs a data file with its values to come"));
  }
  if (spacing == 0) spacing = model.clock.kind == Clock::kDiscrete ? model.clock.step : 1;
  Series future = EmptyLike(tail);
  for (const Series::Group& group : tail.groups) {
    ASSIGN_OR_RETURN(const Series grid,
                     BlankSeries({}, {rows, tail.times[group.end - 1] + spacing, spacing}));
    future.groups.push_back({group.label, future.rows(), future.rows() + rows});
    const size_t first = future.times.size();
    future.times.insert(future.times.end(), grid.times.begin(), grid.times.end());
    FollowDates(tail.calendar, tail.times[group.end - 1], spacing,
                std::span(future.times).subspan(first));
  }
  for (size_t c = 0; c < model.columns.size(); ++c)
    future.columns[c].values.assign(future.rows(), model.columns[c].fill.value_or(NAN));
  return Continue(tail, future);
}

absl::StatusOr<Series> GivenFuture(const Series& tail, Series given, std::optional<int64_t> rows,
                                   std::vector<std::string>& warnings) {
  RETURN_IF_ERROR(Align(tail, given));
  const std::map<std::string, double> last = LastTimes(tail);
  Series future = EmptyLike(given);
  int64_t past = 0;
  for (const Series::Group& group : given.groups) {
    const auto known = last.find(group.label);
    int64_t begin = group.begin;
    while (begin < group.end && known != last.end() && given.times[begin] <= known->second) ++begin;
    past += begin - group.begin;
    if (group.end - begin < rows.value_or(1)) {
      return absl::InvalidArgumentError(
          absl::StrCat("the forecast needs ", data::Count(rows.value_or(1), "row"),
                       given.group_name.empty() ? "" : " of group " + data::Quote(group.label),
                       known == last.end() ? "" : " after " + given.FormatTime(known->second),
                       ", but there ", group.end - begin == 1 ? "is " : "are ", group.end - begin));
    }
    future.groups.push_back({group.label, future.rows()});
    CopyRows(given, begin, rows ? begin + *rows : group.end, future);
  }
  if (past > 0) {
    warnings.push_back("the forecast leaves out " + data::Count(past, "row") +
                       " of its data at or before the job's last time");
  }
  return Continue(tail, future);
}

std::optional<Series> HoldOut(const Model& model, Series& window) {
  Series whole = window;
  bool any = false;
  for (size_t c = 0; c < model.columns.size(); ++c) {
    if (!model.columns[c].observed) continue;
    for (const Series::Group& group : window.groups) {
      for (int64_t row = group.begin + group.past.kept; row < group.end; ++row)
        any |= !std::isnan(std::exchange(window.columns[c].values[row], NAN));
    }
  }
  if (!any) return std::nullopt;
  return whole;
}

absl::Status CheckLaggedObservations(const BoundModel& window) {
  const Model& model = window.model();
  const Series& series = window.series();
  const Timeline& timeline = window.plan().timeline;
  std::vector<int> lags(model.columns.size());
  for (NodeId id = 0; id < model.graph.size(); ++id) {
    const Node& node = model.graph[id];
    if (node.op == Op::kData && model.columns[node.index].observed)
      lags[node.index] = std::max(lags[node.index], node.lag);
  }
  for (const Series::Group& group : series.groups) {
    const int64_t end = group.begin + group.past.kept;
    for (int64_t row = group.begin; row < end; ++row) {
      for (size_t c = 0; c < lags.size(); ++c) {
        if (!std::isnan(series.columns[c].values[row]) ||
            timeline.TickOf(row) + lags[c] <= timeline.TickOf(end - 1))
          continue;
        return absl::InvalidArgumentError(
            absl::StrCat("the forecast needs a lag of ", series.columns[c].name,
                         ", which is missing at the job's ", series.DescribeRow(row)));
      }
    }
  }
  return absl::OkStatus();
}

Forecaster::Forecaster(const PropagatorPlan& plan, int64_t points, int paths,
                       const Executor& executor)
    : plan_(plan),
      bound_(plan.bound()),
      propagator_(plan, points, executor),
      summarizer_(plan, points, paths),
      invalid_counts_(bound_.model().sites.size()) {}

void Forecaster::Start(const FilterRun& run) {
  propagator_.Start(run);
  parameters_.assign(run.parameters.begin(), run.parameters.end());
  group_ = *run.group;
  key_ = run.key.With(bound_.series().NumberOf(group_));
}

void Forecaster::Apply(const Scenario& scenario) {
  for (const auto& [index, value] : scenario.values) {
    parameters_[index] = value;
    if (plan_.own_parameters())
      std::fill_n(propagator_.Parameter(index), propagator_.cloud().size(), value);
  }
  propagator_.Start({.parameters = parameters_, .group = group_});
}

// Each step and row has random numbers of its own. Scenarios so stay in step, even where one of
// them rejects a draw that the other takes.
absl::Status Forecaster::Run(std::span<const int> reported, const Scenario& scenario,
                             const Series* observed, Visit visit) {
  const Series::Group& rows = bound_.series().groups[group_];
  const Timeline& timeline = bound_.plan().timeline;
  bool pending = !scenario.values.empty();
  const auto reach = [&](Sequence sequence, int64_t moment) {
    constexpr double kRounding = 1e-9;
    propagator_.Reseed(key_.With(2)
                           .With(static_cast<uint64_t>(sequence))
                           .With(moment - timeline.OfGroup(sequence, group_).begin));
    if (!pending ||
        timeline.At(sequence, moment).time < scenario.from - kRounding * std::abs(scenario.from))
      return;
    pending = false;
    Apply(scenario);
  };
  propagator_.Reset(key_.With(0));
  RandomStream random(key_.With(1));
  if (rows.past.kept == 0) {
    reach(Sequence::kStarts, group_);
    propagator_.Initialize(group_);
  }
  for (int64_t row = rows.begin + rows.past.kept; row < rows.end; ++row) {
    RETURN_IF_ERROR(propagator_.MoveTo(row, [&](int64_t step) { reach(Sequence::kSteps, step); }));
    reach(Sequence::kRows, row);
    std::optional<Prediction> prediction =
        summarizer_.DrawRow(propagator_, row, reported, observed, random);
    if (!prediction)
      return absl::FailedPreconditionError(
          Describe(Collapse::Of(row, propagator_.failures()[0]), bound_));
    RETURN_IF_ERROR(visit(row, *std::move(prediction)));
  }
  for (const double failure : std::span(propagator_.failures(), propagator_.cloud().size())) {
    if (failure != 0) ++invalid_counts_[Collapse::Of(0, failure).site];
  }
  return absl::OkStatus();
}

}  // namespace motes
