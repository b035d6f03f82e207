#include "core/engine/timeline.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// How far the difference of two times may be off through rounding alone.
double RoundingError(double from, double to) {
  return 4 * std::numeric_limits<double>::epsilon() * std::max(std::abs(from), std::abs(to));
}

// 0.7 + 0.1 falls short of 0.8, so that `t < 0.8` would switch a step late. A time that is a short
// decimal but for rounding becomes that decimal.
double WithoutRounding(double time, double from) {
  constexpr double kDecimals = 1e6;
  const double decimal = std::round(time * kDecimals) / kDecimals;
  return std::abs(decimal - time) <= RoundingError(from, time) ? decimal : time;
}

double StartTime(const Clock& clock, double first_time) {
  if (clock.start == Clock::kGivenTime) return clock.start_time;
  return clock.start == Clock::kFirstRow ? first_time : first_time - clock.step;
}

}  // namespace

absl::StatusOr<Timeline> Timeline::Create(const Model& model, const Series& series) {
  if (series.rows() == 0) return absl::InvalidArgumentError("the data has no rows");
  Timeline timeline(model, series);
  for (int group = 0; group < series.groups.size(); ++group) {
    RETURN_IF_ERROR(timeline.AddGroup(group));
  }
  return timeline;
}

absl::Status Timeline::AddGroup(int group) {
  const Series::Group& rows = series_->groups[group];
  const double first = series_->times[rows.begin];
  const double start =
      start_times_.emplace_back(rows.past.kept > 0 ? first : StartTime(model_->clock, first));
  if (first < start - RoundingError(start, first)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s is before the model's initial time, %s; write initial(at = first) or an earlier time",
        series_->DescribeRow(rows.begin), series_->FormatTime(start)));
  }
  int64_t tick = 0;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const absl::StatusOr<double> steps = CountSteps(group, row);
    if (!steps.ok()) return steps.status();
    if (!(first_steps_.back() + *steps <= 1.0 * model_->limits.steps * model_->clock.substeps)) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "%s: reaching it takes more than %d steps of %g (line %d); use a longer step%s",
          series_->DescribeRow(row), model_->limits.steps, model_->clock.step, model_->clock.line,
          model_->limits.raise("steps")));
    }
    first_steps_.push_back(first_steps_.back() + static_cast<int64_t>(*steps));
    tick += model_->clock.kind == Clock::kDiscrete ? static_cast<int64_t>(*steps)
                                                   : series_->times[row] > TimeBefore(group, row);
    ticks_.push_back(tick);
  }
  return absl::OkStatus();
}

double Timeline::TimeBefore(int group, int64_t row) const {
  return row == series_->groups[group].begin ? start_times_[group] : series_->times[row - 1];
}

absl::StatusOr<double> Timeline::CountSteps(int group, int64_t row) const {
  const Clock& clock = model_->clock;
  const double from = TimeBefore(group, row), to = series_->times[row];
  if (clock.kind == Clock::kStatic) return 0;
  if (clock.kind == Clock::kContinuous) {
    const double gap = (to - from) * (1 - 1e-9) - RoundingError(from, to);
    return gap <= 0 ? 0 : std::max(1.0, std::ceil(gap / clock.step)) * clock.substeps;
  }
  const double start = start_times_[group];
  const double steps = (to - start) / clock.step;
  if (std::abs(steps - std::round(steps)) > 1e-6 + RoundingError(start, to) / clock.step) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s is off the grid of steps: `transition` (line %d) goes by %g from %s, so it passes %s "
        "and %s; set transition(step = ...) to suit the data, or use `dynamics`",
        series_->DescribeRow(row), clock.line, clock.step, series_->FormatTime(start),
        series_->FormatTime(start + std::floor(steps) * clock.step),
        series_->FormatTime(start + std::ceil(steps) * clock.step)));
  }
  return std::round(steps) - std::round((from - start) / clock.step);
}

int64_t Timeline::size(Sequence sequence) const {
  return OfGroup(sequence, static_cast<int>(series_->groups.size()) - 1).end;
}

Range Timeline::OfGroup(Sequence sequence, int group) const {
  const Series::Group& rows = series_->groups[group];
  if (sequence == Sequence::kStarts) return {group, group + 1};
  if (sequence == Sequence::kRows) return {rows.begin, rows.end};
  return {first_steps_[rows.begin], first_steps_[rows.end]};
}

int Timeline::GroupOf(int64_t row) const {
  const auto& groups = series_->groups;
  return std::ranges::upper_bound(groups, row, {}, &Series::Group::end) - groups.begin();
}

int64_t Timeline::LastRowUpTo(int group, int64_t tick) const {
  const Series::Group& rows = series_->groups[group];
  if (tick < ticks_[rows.begin]) return kBeforeFirstRow;
  // Most series have one row for each tick.
  const int64_t guess = rows.begin + tick - ticks_[rows.begin];
  if (guess + 1 < rows.end && ticks_[guess] == tick && ticks_[guess + 1] > tick) return guess;
  const auto after = std::upper_bound(ticks_.begin() + rows.begin, ticks_.begin() + rows.end, tick);
  return after - ticks_.begin() - 1;
}

Moment Timeline::At(Sequence sequence, int64_t index) const {
  if (sequence == Sequence::kSteps) return AtStep(index);
  if (sequence == Sequence::kRows) {
    return {GroupOf(index), index, index, ticks_[index], series_->times[index], model_->clock.step};
  }
  const int64_t first = series_->groups[index].begin;
  return {static_cast<int>(index), first, first, 0, start_times_[index], model_->clock.step};
}

Moment Timeline::AtStep(int64_t step) const {
  const int64_t row = std::ranges::upper_bound(first_steps_, step) - first_steps_.begin() - 1;
  const Range steps = StepsTo(row);
  Moment moment{.group = GroupOf(row), .next_row = row, .step_size = model_->clock.step};
  if (model_->clock.kind == Clock::kDiscrete) {
    const int64_t steps_left = steps.end - 1 - step;
    moment.tick = ticks_[row] - steps_left;
    moment.time = series_->times[row];
    if (steps_left > 0)
      moment.time = WithoutRounding(moment.time - steps_left * moment.step_size, moment.time);
  } else {
    const double from = TimeBefore(moment.group, row);
    moment.tick = ticks_[row] - 1;
    moment.step_size = (series_->times[row] - from) / steps.size();
    moment.time = from;
    if (step > steps.begin)
      moment.time = WithoutRounding(from + (step - steps.begin) * moment.step_size, from);
  }
  moment.row =
      std::max(LastRowUpTo(moment.group, moment.tick), series_->groups[moment.group].begin);
  return moment;
}

int64_t Timeline::SourceRow(const Node& leaf, const Moment& moment) const {
  const bool observed = model_->columns[leaf.index].observed;
  if (leaf.lag == 0 && (!observed || ticks_[moment.row] == moment.tick)) return moment.row;
  const int64_t tick = moment.tick - leaf.lag;
  const int64_t row = LastRowUpTo(moment.group, tick);
  return row >= 0 && observed && ticks_[row] != tick ? kNoRow : row;
}

double Timeline::Read(const Node& leaf, const Moment& moment) const {
  if (leaf.op == Op::kTime) return moment.time;
  if (leaf.op == Op::kStepSize) return moment.step_size;
  const int64_t row = SourceRow(leaf, moment);
  if (row == kNoRow) return std::numeric_limits<double>::quiet_NaN();
  return row == kBeforeFirstRow ? 0 : series_->columns[leaf.index].values[row];
}

}  // namespace motes
