#include "core/engine/cuts.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/status_macros.h"

namespace motes {
namespace {

class CutFinder {
 public:
  CutFinder(const Model& model, const Series& series, int group, double start,
            std::vector<std::string>& warnings)
      : model_(model),
        series_(series),
        group_(group),
        rows_(series.groups[group]),
        start_(start),
        end_(series.times[rows_.end - 1]),
        warnings_(warnings) {}

  absl::StatusOr<GroupCuts> Run(const Tracks& tracks) && {
    for (int i = 0; i < model_.timed_events.size(); ++i) RETURN_IF_ERROR(AddEvent(i));
    found_.window_ends.resize(model_.counters.size());
    for (int i = 0; i < model_.counters.size(); ++i) {
      if (model_.counters[i].window > 0) RETURN_IF_ERROR(AddWindows(i));
    }
    if (model_.clock.kind == Clock::kContinuous) AddInputs(tracks);
    std::ranges::stable_sort(found_.cuts, {}, &Cut::time);
    return std::move(found_);
  }

 private:
  static bool Before(double a, double b) { return a < b - SlackAt(b); }

  // All groups have much the same to say, so only the first does.
  void Warn(const std::string& warning) {
    if (group_ == 0 && rows_.past.kept == 0 && std::ranges::count(warnings_, warning) == 0)
      warnings_.push_back(warning);
  }

  absl::Status AddEvent(int which) {
    const TimedEvent& event = model_.timed_events[which];
    const bool discrete = model_.clock.kind == Clock::kDiscrete;
    const bool runs_at_start = !event.times.empty() && !discrete && rows_.past.kept == 0;
    const auto add = [&](double time) {
      if (!Before(end_, time) && (runs_at_start ? !Before(time, start_) : Before(start_, time)))
        found_.cuts.push_back({time, Cut::kEvent, which});
    };
    if (event.every == 0) {
      std::ranges::for_each(event.times, add);
      if (runs_at_start ? Before(event.times[0], start_) : !Before(start_, event.times[0])) {
        Warn(
            absl::StrFormat("line %d: the event at %s does not run, since it is %s the initial "
                            "time, %s; start earlier, with initial(at = ...)",
                            event.line, series_.FormatTime(event.times[0]),
                            discrete ? "not after" : "before", series_.FormatTime(start_)));
      }
      return absl::OkStatus();
    }
    const std::vector<double> firsts =
        event.times.empty() ? std::vector{start_ - std::fmod(start_, event.every)} : event.times;
    if (discrete ? Before(event.every, model_.clock.step)
                 : (end_ - start_) / event.every * firsts.size() > model_.limits.steps) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "line %d: an event every %g is too frequent for %s; make it rarer", event.line,
          event.every,
          discrete ? "the steps of 'transition'"
                   : absl::StrFormat("the limit of %d steps", model_.limits.steps)));
    }
    for (const double first : firsts) {
      // Counting from a fixed origin gives the same times whatever the start.
      const double origin = event.times.empty() ? 0 : first;
      const double skipped = std::floor((std::max(first, start_) - origin) / event.every);
      const auto count =
          static_cast<int64_t>(std::max(0.0, end_ - std::max(first, start_)) / event.every) + 2;
      for (int64_t k = 0; k <= count; ++k) add(origin + (skipped + k) * event.every);
    }
    return absl::OkStatus();
  }

  // A row with no observation ends a window too if there is room for one, so that predictions and
  // simulations have one. The counter is emptied after each window as well as before, so that rows
  // can be appended while the next is under way.
  absl::Status AddWindows(int which) {
    const Counter& counter = model_.counters[which];
    const int64_t fresh = rows_.begin + rows_.past.kept;
    double free_from =
        rows_.past.kept > 0 && rows_.past.rows == 0 ? InitialTime(model_.clock, start_) : start_;
    std::vector<int64_t>& ends = found_.window_ends[which];
    for (int64_t row = rows_.begin, next = row; row < rows_.end; ++row) {
      while (next < rows_.end && (next < row || !Observes(series_, next, counter))) ++next;
      const double time = series_.times[row], opening = time - counter.window;
      if (!ends.empty() && time == free_from) {
        ends.push_back(row);
        continue;
      }
      const bool observed = next < rows_.end && series_.times[next] == time;
      const bool late = row >= fresh && fresh > rows_.begin &&
                        Before(opening, series_.times[fresh - 1]) && Before(free_from, opening);
      if (!observed && (Before(opening, free_from) || late ||
                        (next < rows_.end && Before(series_.times[next] - counter.window, time))))
        continue;
      if (late || (!ends.empty() && Before(opening, free_from)))
        return RefuseWindow(counter, row, late ? fresh - 1 : ends.back(), late);
      if (Before(opening, free_from)) {
        Warn(
            absl::StrFormat("the window of '%s' (line %d) for %s opens before the initial time, so "
                            "it counts only from then; start earlier, with initial(at = ...)",
                            counter.name, counter.line, series_.DescribeRow(row)));
      }
      if (!Before(opening, start_)) found_.cuts.push_back({opening, Cut::kWindowStart, which});
      found_.cuts.push_back({time, Cut::kWindowStart, which});
      ends.push_back(row);
      free_from = time;
    }
    return absl::OkStatus();
  }

  absl::Status RefuseWindow(const Counter& counter, int64_t row, int64_t earlier, bool late) const {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s: the window of '%s' (line %d) opens at %s, before %s, %s", series_.DescribeRow(row),
        counter.name, counter.line, series_.FormatTime(series_.times[row] - counter.window),
        series_.FormatTime(series_.times[earlier]),
        late ? "which the job has passed; run a new job on all the rows"
             : "where the one before it ends; windows cannot overlap, so shorten them or leave out "
               "rows"));
  }

  void AddInputs(const Tracks& tracks) {
    const Track* last = nullptr;
    for (int c = 0; c < model_.columns.size(); ++c) {
      if (model_.columns[c].file.empty()) continue;
      const Track* track = tracks.Find(c, group_);
      if (last != nullptr && last->times == track->times) continue;
      last = track;
      for (auto time = std::ranges::upper_bound(track->times, start_);
           time != track->times.end() && *time < end_; ++time)
        found_.cuts.push_back({*time});
    }
  }

  const Model& model_;
  const Series& series_;
  const int group_;
  const Series::Group& rows_;
  const double start_, end_;
  std::vector<std::string>& warnings_;
  GroupCuts found_;
};

}  // namespace

absl::StatusOr<GroupCuts> FindCuts(const Model& model, const Series& series, const Tracks& tracks,
                                   int group, double start, std::vector<std::string>& warnings) {
  return CutFinder(model, series, group, start, warnings).Run(tracks);
}

bool Observes(const Series& series, int64_t row, const Counter& counter) {
  return std::ranges::any_of(
      counter.columns, [&](int column) { return !std::isnan(series.columns[column].values[row]); });
}

double InitialTime(const Clock& clock, double first_time) {
  if (clock.start == Clock::kGivenTime) return clock.start_time;
  return clock.start == Clock::kFirstRow ? first_time : first_time - clock.step;
}

}  // namespace motes
