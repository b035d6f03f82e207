#include "core/engine/data_checks.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/data/clock.h"
#include "core/engine/shared_values.h"
#include "core/status_macros.h"

namespace motes {
namespace {

class Checker {
 public:
  Checker(const Model& model, const Series& series, const Timeline& timeline, bool simulating)
      : model_(model), series_(series), timeline_(timeline), simulating_(simulating) {}

  absl::Status Check(const Block& block, Sequence sequence) const {
    std::vector<DataCheck> checks = block.data_checks;
    if (simulating_) std::erase_if(checks, [&](const DataCheck& c) { return ReadsObserved(c); });
    if (checks.empty()) return absl::OkStatus();
    std::vector<NodeId> nodes(checks.size());
    std::ranges::transform(checks, nodes.begin(), &DataCheck::passes);
    const Program program = DataValues::Compile(model_.graph, nodes);
    DataValues values(model_.graph, program, timeline_);
    Columns passes(checks.size(), kBlockSize);
    const int64_t moments = timeline_.size(sequence);
    for (int64_t begin = 0; begin < moments; begin += kBlockSize) {
      const Range chunk = {begin, std::min(begin + kBlockSize, moments)};
      values.Compute(sequence, chunk, passes);
      for (int lane = 0; lane < chunk.size(); ++lane) {
        for (size_t i = 0; i < checks.size(); ++i) {
          if (passes[i][lane] != 0) continue;
          const Moment moment = timeline_.At(sequence, begin + lane);
          const Series::Group& group = series_.groups[moment.group];
          if (moment.next_row >= group.begin + group.past.kept) return Refuse(checks[i], moment);
        }
      }
    }
    return absl::OkStatus();
  }

 private:
  bool ReadsObserved(const DataCheck& check) const {
    return std::ranges::any_of(model_.graph.Reachable({&check.passes, 1}), [&](NodeId id) {
      const Node& node = model_.graph[id];
      return node.op == Op::kData && model_.columns[node.index].observed;
    });
  }

  absl::Status Refuse(const DataCheck& check, const Moment& moment) const {
    const Site& site = model_.sites[check.site];
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s: %s (line %d)", DescribeCell(model_.graph[check.cell], moment), site.cause, site.line));
  }

  std::string DescribeCell(const Node& cell, const Moment& moment) const {
    const Series::Column& column = series_.columns[cell.index];
    if (timeline_.tracks().Find(cell.index, moment.group) != nullptr) {
      const double value = timeline_.Read(cell, moment);
      return absl::StrFormat("%s: %s %s at %s", series_.DescribeRow(moment.next_row), column.name,
                             std::isnan(value) ? "is missing" : absl::StrFormat("= %.15g", value),
                             series_.FormatTime(moment.time));
    }
    const int64_t row = timeline_.SourceRow(cell, moment);
    if (row == Timeline::kBeforeFirstRow) {
      return absl::StrFormat("%s: %s = 0 before the first row",
                             series_.DescribeRow(moment.next_row), column.name);
    }
    if (row == Timeline::kNoRow) {
      return absl::StrFormat("%s needs %s at %s, where the data has no row",
                             series_.DescribeRow(moment.next_row), column.name,
                             series_.FormatTime(moment.time - cell.lag * moment.step_size));
    }
    const double value = column.values[row];
    return absl::StrFormat("%s: %s %s", series_.DescribeRow(row), column.name,
                           std::isnan(value) ? "is missing" : absl::StrFormat("= %.15g", value));
  }

  const Model& model_;
  const Series& series_;
  const Timeline& timeline_;
  bool simulating_;
};

// Whether the first gap is over twice the longest of the others.
bool FirstGapIsLong(const Series& series, const Timeline& timeline, int group) {
  const Series::Group& rows = series.groups[group];
  double longest = 0;
  for (int64_t row = rows.begin + 1; row < rows.end; ++row) {
    longest = std::max(longest, series.times[row] - series.times[row - 1]);
  }
  const double first = series.times[rows.begin] - timeline.At(Sequence::kStarts, group).time;
  return longest > 0 && first > 2 * longest;
}

// Each of these is empty if there is nothing to say.
std::string WarnOfFirstGap(const Model& model, const Series& series, const Timeline& timeline) {
  const auto counter = std::ranges::find(model.states, State::kAfterEachRowTime, &State::reset);
  if (counter == model.states.end()) return "";
  for (int group = 0; group < series.groups.size(); ++group) {
    if (!FirstGapIsLong(series, timeline, group)) continue;
    return absl::StrFormat(
        "the first gap is far longer than the others: at %s, '%s' counts all events since the "
        "initial time, %s; to count over a usual gap, add an earlier row with empty observations",
        series.DescribeRow(series.groups[group].begin), counter->name,
        series.FormatTime(timeline.At(Sequence::kStarts, group).time));
  }
  return "";
}

std::string WarnOfEmptiedCounter(const Model& model, const Series& series) {
  for (const Counter& counter : model.counters) {
    if (counter.window > 0) continue;
    // Of the gaps between observations, those with other rows in them; and the length of the last.
    int64_t gaps = 0, broken = 0;
    double length = 0;
    for (const Series::Group& group : series.groups) {
      for (int64_t row = group.begin, last = -1, previous = -1; row < group.end; ++row) {
        if (row > group.begin && series.times[row] > series.times[row - 1]) previous = row - 1;
        if (!Observes(series, row, counter)) continue;
        if (last >= 0 && series.times[row] > series.times[last]) {
          ++gaps;
          if (series.times[previous] > series.times[last])
            ++broken, length = series.times[row] - series.times[last];
        }
        last = row;
      }
    }
    if (2 * broken <= gaps) continue;
    return absl::StrFormat(
        "line %d: rows with no observation empty the counter '%s' too, so each observation is "
        "compared with what has happened since the row before it, and not since the observation "
        "before; %s",
        counter.line, counter.name,
        model.clock.kind == Clock::kContinuous
            ? absl::StrFormat("to count over that time, declare 'counter(window = %g) %s', or move "
                              "the inputs to a file of their own with input(from = ...)",
                              length, counter.name)
            : "to count over that time, move the inputs to a file of their own with input(from = "
              "...)");
  }
  return "";
}

std::string WarnOfDailySteps(const Model& model, const Series& series) {
  if (model.clock.kind != Clock::kDiscrete || model.clock.step != 1 || !series.calendar.origin)
    return "";
  const std::optional<TimeUnit> unit = SuggestUnit(series);
  if (!unit) return "";
  return absl::StrFormat(
      "line %d: 'transition' takes a step each day, but the rows go by %s; for a step from each to "
      "the next, declare 'time %s in %s'%s, or to keep daily steps, 'in days'",
      model.clock.line, NameOf(*unit), model.time_column.value_or("date"), NameOf(*unit),
      unit == TimeUnit::kWeekdays ? " ('in rows' passes over holidays too)" : "");
}

}  // namespace

absl::Status CheckData(const Model& model, const Series& series, const Timeline& timeline,
                       bool simulating) {
  const Checker checker(model, series, timeline, simulating);
  const std::pair<const Block*, Sequence> blocks[] = {
      {&model.draw_effects, Sequence::kStarts},
      {&model.initial, Sequence::kStarts},
      {simulating ? &model.simulate : &model.observe, Sequence::kRows},
      {&model.step, Sequence::kSteps},
      {&model.report, Sequence::kRows}};
  for (const auto& [block, sequence] : blocks) {
    RETURN_IF_ERROR(checker.Check(*block, sequence));
  }
  return absl::OkStatus();
}

std::vector<std::string> DataWarnings(const Model& model, const Series& series,
                                      const Timeline& timeline) {
  std::vector<std::string> warnings = timeline.warnings();
  for (const std::string& warning :
       {WarnOfFirstGap(model, series, timeline), WarnOfEmptiedCounter(model, series),
        WarnOfDailySteps(model, series)}) {
    if (!warning.empty()) warnings.push_back(warning);
  }
  return warnings;
}

}  // namespace motes
