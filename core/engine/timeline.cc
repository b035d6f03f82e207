#include "core/engine/timeline.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"
#include "core/data/clock.h"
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

double CountEqualSteps(const Clock& clock, double from, double to) {
  const double gap = (to - from) * (1 - 1e-9) - RoundingError(from, to);
  return gap <= 0 ? 0 : std::max(1.0, std::ceil(gap / clock.step)) * clock.substeps;
}

}  // namespace

absl::StatusOr<Timeline> Timeline::Create(const Model& model, const Series& series) {
  if (series.rows() == 0) return absl::InvalidArgumentError("the data has no rows");
  Timeline timeline(model, series);
  ASSIGN_OR_RETURN(timeline.tracks_, Tracks::Create(model, series, timeline.warnings_));
  timeline.event_steps_.resize(model.timed_events.size());
  timeline.window_starts_.resize(model.counters.size());
  timeline.window_ends_.resize(model.counters.size());
  for (int group = 0; group < series.groups.size(); ++group) {
    RETURN_IF_ERROR(timeline.AddGroup(group));
  }
  return timeline;
}

absl::Status Timeline::AddGroup(int group) {
  const Series::Group& rows = series_->groups[group];
  const double first = series_->times[rows.begin];
  const double start =
      start_times_.emplace_back(rows.past.kept > 0 ? first : InitialTime(model_->clock, first));
  if (first < start - RoundingError(start, first)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s is before the model's initial time, %s; write initial(at = first) or an earlier time",
        series_->DescribeRow(rows.begin), series_->FormatTime(start)));
  }
  ASSIGN_OR_RETURN(const GroupCuts found,
                   FindCuts(*model_, *series_, tracks_, group, start, warnings_));
  for (size_t i = 0; i < window_ends_.size(); ++i)
    window_ends_[i].insert(window_ends_[i].end(), found.window_ends[i].begin(),
                           found.window_ends[i].end());
  std::span<const Cut> cuts = found.cuts;
  opening_.clear();
  int64_t tick = 0;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const absl::StatusOr<double> steps = model_->clock.kind == Clock::kContinuous
                                             ? AddPieces(group, row, cuts)
                                             : AddSteps(group, row, cuts);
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

absl::StatusOr<double> Timeline::AddSteps(int group, int64_t row, std::span<const Cut>& cuts) {
  const Clock& clock = model_->clock;
  if (clock.kind == Clock::kStatic) return 0;
  const double start = start_times_[group], from = TimeBefore(group, row), to = series_->times[row];
  const double steps = (to - start) / clock.step, before = std::round((from - start) / clock.step);
  if (std::abs(steps - std::round(steps)) > 1e-6 + RoundingError(start, to) / clock.step)
    return OffGrid(row, start, steps);
  const Series::Group& rows = series_->groups[group];
  if (model_->row_event_line != 0 && std::round(steps) == before &&
      row >= rows.begin + rows.past.kept) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s: no step of 'transition' leads to it, so the event (line %d) cannot run; give each row "
        "a time of its own after the initial one, or use 'dynamics'",
        series_->DescribeRow(row), model_->row_event_line));
  }
  // An event between two steps waits for the later one.
  for (; !cuts.empty(); cuts = cuts.subspan(1)) {
    const double step = std::max(1.0, std::ceil((cuts[0].time - start) / clock.step - 1e-6));
    if (step > std::round(steps) || step > model_->limits.steps) break;
    event_steps_[cuts[0].which].push_back(first_steps_.back() +
                                          static_cast<int64_t>(step - before) - 1);
  }
  return std::round(steps) - before;
}

absl::Status Timeline::OffGrid(int64_t row, double start, double steps) const {
  const Clock& clock = model_->clock;
  const std::optional<TimeUnit> unit = SuggestUnit(*series_);
  return absl::InvalidArgumentError(
      absl::StrFormat("%s is off the grid of steps: `transition` (line %d) goes by %g from %s, so "
                      "it passes %s and %s; %s",
                      series_->DescribeRow(row), clock.line, clock.step, series_->FormatTime(start),
                      series_->FormatTime(start + std::floor(steps) * clock.step),
                      series_->FormatTime(start + std::ceil(steps) * clock.step),
                      unit ? absl::StrFormat("declare 'time %s in %s', and leave out any 'step'",
                                             model_->time_column.value_or("date"), NameOf(*unit))
                           : "set transition(step = ...) to suit the data, or use `dynamics`"));
}

double Timeline::AddPieces(int group, int64_t row, std::span<const Cut>& cuts) {
  const double to = series_->times[row], most = 1.0 * model_->limits.steps * model_->clock.substeps;
  const Series::Group& rows = series_->groups[group];
  const size_t first_piece = pieces_.size();
  double now = TimeBefore(group, row), steps = 0;
  const auto next_step = [&] {
    return first_steps_.back() + static_cast<int64_t>(std::min(steps, most));
  };
  const auto add = [&](double end, double count) {
    const int64_t begin = next_step();
    steps += count;
    if (count > 0) pieces_.push_back({{begin, next_step()}, now, end});
    now = end;
  };
  const auto reach = [&](double end) {
    const double count = CountEqualSteps(model_->clock, now, end);
    for (; count > 0 && !opening_.empty(); opening_.pop_back())
      window_starts_[opening_.back()].push_back(next_step());
    add(end, count);
  };
  for (; !cuts.empty() && cuts[0].time <= to + SlackAt(to); cuts = cuts.subspan(1)) {
    const auto [time, kind, which] = cuts[0];
    if (time > now + SlackAt(now)) reach(time < to - SlackAt(to) ? time : to);
    if (kind == Cut::kEvent && steps == 0) add(now, 1);
    if (kind == Cut::kEvent) event_steps_[which].push_back(next_step() - 1);
    if (kind == Cut::kWindowStart) opening_.push_back(which);
  }
  reach(to);
  if (steps == 0 && model_->row_event_line != 0 && (row > rows.begin || rows.past.kept == 0))
    add(to, 1);
  if (pieces_.size() == first_piece + 1) pieces_.pop_back();
  return steps;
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
    return {GroupOf(index),
            index,
            index,
            ticks_[index],
            series_->times[index],
            model_->clock.step,
            series_->times[index]};
  }
  const int64_t first = series_->groups[index].begin;
  return {static_cast<int>(index), first, first, 0, start_times_[index], model_->clock.step,
          start_times_[index]};
}

Moment Timeline::AtStep(int64_t step) const {
  const int64_t row = std::ranges::upper_bound(first_steps_, step) - first_steps_.begin() - 1;
  const Range steps = StepsTo(row);
  Moment moment{
      .group = GroupOf(row), .next_row = row, .step_size = model_->clock.step, .step = step};
  if (model_->clock.kind == Clock::kDiscrete) {
    const int64_t steps_left = steps.end - 1 - step;
    moment.tick = ticks_[row] - steps_left;
    moment.time = series_->times[row];
    if (steps_left > 0)
      moment.time = WithoutRounding(moment.time - steps_left * moment.step_size, moment.time);
    moment.end_time = moment.time;
  } else {
    Piece piece = {steps, TimeBefore(moment.group, row), series_->times[row]};
    moment.tick = ticks_[row] - (piece.to > piece.from ? 1 : 0);
    const auto cut = std::ranges::upper_bound(pieces_, step, {},
                                              [](const Piece& each) { return each.steps.end; });
    if (cut != pieces_.end() && cut->steps.begin <= step) piece = *cut;
    moment.step_size = (piece.to - piece.from) / piece.steps.size();
    const auto start_of = [&](int64_t which) {
      if (which == piece.steps.begin || which == piece.steps.end)
        return which == piece.steps.end ? piece.to : piece.from;
      return WithoutRounding(piece.from + (which - piece.steps.begin) * moment.step_size,
                             piece.from);
    };
    moment.time = start_of(step);
    moment.end_time = start_of(step + 1);
  }
  moment.row =
      std::max(LastRowUpTo(moment.group, moment.tick), series_->groups[moment.group].begin);
  return moment;
}

int64_t Timeline::SourceRow(const Node& leaf, const Moment& moment) const {
  const bool observed = model_->columns[leaf.index].observed;
  if (leaf.lag == kAtStepEnd)
    return moment.step + 1 == StepsTo(moment.next_row).end ? moment.next_row : moment.row;
  if (leaf.lag == 0 && (!observed || ticks_[moment.row] == moment.tick)) return moment.row;
  const int64_t tick = moment.tick - leaf.lag;
  const int64_t row = LastRowUpTo(moment.group, tick);
  return row >= 0 && observed && ticks_[row] != tick ? kNoRow : row;
}

double Timeline::Read(const Node& leaf, const Moment& moment) const {
  if (leaf.op == Op::kTime) return moment.time;
  if (leaf.op == Op::kStepSize) return moment.step_size;
  if (leaf.op == Op::kSignal) return ReadSignal(leaf, moment);
  if (const Track* track = tracks_.Find(leaf.index, moment.group))
    return ReadTrack(*track, leaf, moment);
  const int64_t row = SourceRow(leaf, moment);
  if (row == kNoRow) return std::numeric_limits<double>::quiet_NaN();
  return row == kBeforeFirstRow ? 0 : series_->columns[leaf.index].values[row];
}

double Timeline::ReadTrack(const Track& track, const Node& leaf, const Moment& moment) const {
  double time = leaf.lag == kAtStepEnd ? moment.end_time : moment.time;
  if (leaf.lag > 0 && model_->clock.kind == Clock::kDiscrete) {
    time -= leaf.lag * model_->clock.step;
  } else if (leaf.lag > 0) {
    const int64_t row = SourceRow(leaf, moment);
    if (row == kBeforeFirstRow) return 0;
    time = series_->times[row];
  }
  const Column& column = model_->columns[leaf.index];
  if (!column.interpolated)
    return leaf.lag > 0 && time < track.times[0] - SlackAt(time) ? 0 : track.Held(time);
  // Several rows at one time are a jump, and each has its own value.
  const bool at_row =
      time == series_->times[moment.next_row] && (moment.step < 0 || leaf.lag == kAtStepEnd);
  const double own = series_->columns[leaf.index].values[moment.next_row];
  return at_row && column.file.empty() && !std::isnan(own)
             ? own
             : track.Interpolated(time, leaf.lag == kAtStepEnd);
}

double Timeline::ReadSignal(const Node& leaf, const Moment& moment) const {
  const auto day = [&](double time) {
    return std::floor(series_->calendar.InstantOf(time - leaf.lag) / kSecondsPerDay + 1e-8);
  };
  const Range gap = StepsTo(moment.next_row);
  // clang-format off
  switch (static_cast<Signal>(leaf.index)) {
    case Signal::kDay: return day(moment.time);
    case Signal::kDayAtStepEnd: return day(moment.end_time);
    case Signal::kStepEnd: return moment.end_time;
    case Signal::kGapStart: return moment.step == gap.begin && Advances(moment.next_row);
    case Signal::kRowReached: return moment.step + 1 == gap.end;
    case Signal::kEvent: return std::ranges::binary_search(event_steps_[leaf.lag], moment.step);
    case Signal::kWindowStart: return std::ranges::binary_search(window_starts_[leaf.lag], moment.step);
    case Signal::kWindowEnd: return std::ranges::binary_search(window_ends_[leaf.lag], moment.next_row);
  }
  // clang-format on
  return 0;
}

}  // namespace motes
