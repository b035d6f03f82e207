#include "core/data/clock.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// The seconds that a zone such as "+01:00" is ahead of UTC.
double OffsetOf(const std::string& zone) {
  int hours = 0, minutes = 0;
  if (zone.size() < 6 || !absl::SimpleAtoi(zone.substr(1, 2), &hours) ||
      !absl::SimpleAtoi(zone.substr(4, 2), &minutes)) {
    return 0;
  }
  return (zone[0] == '-' ? -60 : 60) * (60 * hours + minutes);
}

// Whole seconds come back exactly, so that `t` is what one file of all the rows would give.
std::vector<double> InstantsOf(const Series& series, double shift = 0) {
  std::vector<double> instants = series.times;
  if (!series.calendar.origin) return instants;
  for (double& time : instants)
    time = *series.calendar.origin + shift + std::round((time - 1) * kSecondsPerDay * 1e4) / 1e4;
  return instants;
}

std::span<const double> OfGroup(const std::vector<double>& instants, const Series::Group& group) {
  return std::span(instants).subspan(group.begin, group.end - group.begin);
}

bool OneToAPeriod(const Calendar& calendar, const Series& series,
                  const std::vector<double>& instants) {
  return std::ranges::all_of(series.groups, [&](const Series::Group& group) {
    return calendar.OneToAPeriod(OfGroup(instants, group));
  });
}

// That of the last dates of the longest group.
Cadence CadenceOf(const Series& series, const std::vector<double>& instants) {
  constexpr size_t kMostDates = 1000;
  const auto length = [](const Series::Group& group) { return group.end - group.begin; };
  const std::span<const double> all =
      OfGroup(instants, std::ranges::max(series.groups, {}, length));
  std::vector<double> last;
  for (auto instant = all.rbegin(); instant != all.rend() && last.size() < kMostDates; ++instant) {
    if (last.empty() || *instant != last.back()) last.push_back(*instant);
  }
  std::ranges::reverse(last);
  const Cadence cadence = Cadence::Of(last);
  return series.calendar.origin ? cadence : Cadence{.gap = cadence.gap};
}

absl::Status SetTimes(Calendar calendar, const std::vector<double>& instants, Series& series) {
  for (int64_t row = 0;
       row < series.rows() && calendar.origin && calendar.unit == TimeUnit::kWeekdays; ++row) {
    if (WeekdayOf(std::floor(instants[row] / kSecondsPerDay)) < 5) continue;
    return absl::InvalidArgumentError(series.DescribeRow(row) +
                                      " is at a weekend, which 'in weekdays' does not count; leave "
                                      "the row out, or declare the time 'in rows' or 'in days'");
  }
  if (calendar.unit == TimeUnit::kRows || calendar.by_period) calendar.Name(instants);
  for (int64_t row = 0; row < series.rows(); ++row)
    series.times[row] = calendar.TimeOf(instants[row]);
  series.calendar = std::move(calendar);
  return absl::OkStatus();
}

}  // namespace

absl::Status CountInUnit(TimeUnit unit, Series& series) {
  if (!series.calendar.origin && unit != TimeUnit::kRows) return absl::OkStatus();
  const std::vector<double> instants = InstantsOf(series);
  series.calendar.cadence = CadenceOf(series, instants);
  if (unit == TimeUnit::kUndeclared) return absl::OkStatus();
  Calendar calendar = series.calendar;
  calendar.unit = unit;
  calendar.by_period = OneToAPeriod(calendar, series, instants);
  return SetTimes(std::move(calendar), instants, series);
}

absl::StatusOr<std::vector<double>> InstantsBeside(const Series& earlier, const Series& series) {
  if (earlier.calendar.origin.has_value() != series.calendar.origin.has_value()) {
    return absl::InvalidArgumentError(
        earlier.calendar.origin ? "the times are numbers, but those before them are dates"
                                : "the times are dates, but those before them are numbers");
  }
  if (earlier.time_zone.empty() != series.time_zone.empty()) {
    return absl::InvalidArgumentError(
        earlier.time_zone.empty() ? "the dates have a time zone, but those before them have none"
                                  : "the dates have no time zone, but those before them have one");
  }
  return InstantsOf(series, OffsetOf(earlier.time_zone) - OffsetOf(series.time_zone));
}

absl::Status FollowCalendar(const Series& earlier, Series& series) {
  ASSIGN_OR_RETURN(const std::vector<double> instants, InstantsBeside(earlier, series));
  if (earlier.calendar.by_period && !OneToAPeriod(earlier.calendar, series, instants)) {
    return absl::InvalidArgumentError(
        "the earlier rows fall one to a month, quarter or year, and several of these share one; "
        "run a new job on all of them");
  }
  RETURN_IF_ERROR(SetTimes(earlier.calendar, instants, series));
  series.time_zone = earlier.time_zone;
  series.has_time_of_day |= earlier.has_time_of_day;
  for (const double instant : instants)
    series.has_time_of_day |= series.calendar.origin && std::fmod(instant, kSecondsPerDay) != 0;
  return absl::OkStatus();
}

std::optional<TimeUnit> SuggestUnit(const Series& series) {
  const Calendar& calendar = series.calendar;
  if (calendar.unit != TimeUnit::kUndeclared || series.rows() < 3) return std::nullopt;
  if (!calendar.origin) {
    const auto names_month = [](double year) {
      return year > 1000 && year < 3000 && std::abs(year * 12 - std::round(year * 12)) < 0.07;
    };
    const auto names_quarter = [](double year) { return year * 4 == std::round(year * 4); };
    if (!std::ranges::all_of(series.times, names_month) ||
        std::ranges::all_of(series.times, names_quarter))
      return std::nullopt;
    return TimeUnit::kMonths;
  }
  const std::vector<double> instants = InstantsOf(series);
  for (const TimeUnit unit : {TimeUnit::kYears, TimeUnit::kQuarters, TimeUnit::kMonths}) {
    const double periods = calendar.cadence.gap / SecondsIn(unit);
    if (periods > 0.9 && std::abs(periods - std::round(periods)) < 0.1 &&
        std::fmod(calendar.cadence.gap, 7 * kSecondsPerDay) + calendar.cadence.months > 0 &&
        OneToAPeriod({.unit = unit}, series, instants))
      return unit;
  }
  return calendar.cadence.weekdays == 0b11111 ? std::optional(TimeUnit::kWeekdays) : std::nullopt;
}

}  // namespace motes
