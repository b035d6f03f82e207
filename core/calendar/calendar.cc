#include "core/calendar/calendar.h"

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cmath>

namespace motes {
namespace {

namespace chrono = std::chrono;

constexpr int kMondayToFriday = 0b11111;
// Far beyond the years 1 to 9999, and well within what the arithmetic can hold.
constexpr double kFurthestDay = 4e6;

double DayOf(double instant) { return std::floor(instant / kSecondsPerDay); }

double DayOf(chrono::year_month_day date) {
  return static_cast<double>(chrono::sys_days(date).time_since_epoch().count());
}

int64_t MonthOf(double instant) {
  const CivilDate date = CivilDate::OfDay(DayOf(instant));
  return int64_t{date.year} * 12 + date.month - 1;
}

double FirstDayOfMonth(int64_t month) {
  month = std::clamp<int64_t>(month, 0, int64_t{12} * 12'000);
  return DayOf(chrono::year(static_cast<int>(month / 12)) / static_cast<int>(month % 12 + 1) / 1);
}

bool IsMonthEnd(double instant) { return MonthOf(instant + kSecondsPerDay) != MonthOf(instant); }

double AddMonths(double instant, int64_t months, bool month_end) {
  const int64_t month = MonthOf(instant) + months;
  const double last = FirstDayOfMonth(month + 1) - 1;
  const double same = FirstDayOfMonth(month) + CivilDate::OfDay(DayOf(instant)).day - 1;
  return instant + ((month_end ? last : std::min(same, last)) - DayOf(instant)) * kSecondsPerDay;
}

template <typename Measure>
double MedianGap(std::span<const double> instants, const Measure& measure) {
  std::vector<double> gaps;
  for (size_t i = 1; i < instants.size(); ++i)
    gaps.push_back(static_cast<double>(measure(instants[i]) - measure(instants[i - 1])));
  const auto middle = gaps.begin() + (std::ssize(gaps) - 1) / 2;
  std::ranges::nth_element(gaps, middle);
  return *middle;
}

// One missing Tuesday is no pattern, so any but the working week must be seen twice. Holidays may
// take a fifth of its days.
int PatternOfWeekdays(std::span<const double> instants) {
  int seen = 0;
  for (const double instant : instants) seen |= 1 << WeekdayOf(DayOf(instant));
  const int count = std::popcount(static_cast<unsigned>(seen));
  const double span = DayOf(instants.back()) - DayOf(instants.front());
  if (count < 2 || count == 7 || span < (seen == kMondayToFriday ? 7 : 14)) return 0;
  return static_cast<double>(instants.size()) >= 0.8 * span * count / 7 ? seen : 0;
}

// The instant of a whole `t`, in a calendar that has named instants.
double InstantOfStep(const Calendar& calendar, double time) {
  const std::vector<double>& named = calendar.named;
  const auto step = static_cast<int64_t>(std::clamp(time, -1e12, 1e12)) - 1;
  if (calendar.unit == TimeUnit::kRows) {
    const int64_t nearest = std::clamp<int64_t>(step, 0, std::ssize(named) - 1);
    if (!calendar.origin)
      return named[nearest] + static_cast<double>(step - nearest) * calendar.cadence.gap;
    return calendar.cadence.Advance(named[nearest], step - nearest);
  }
  const int64_t period = calendar.PeriodOf(*calendar.origin) + step;
  auto known = std::ranges::partition_point(
      named, [&](double instant) { return calendar.PeriodOf(instant) <= period; });
  if (known != named.begin()) --known;
  const int64_t months = (period - calendar.PeriodOf(*known)) * MonthsIn(calendar.unit);
  return months == 0 ? *known : AddMonths(*known, months, calendar.cadence.month_end);
}

double TimeInRows(const Calendar& calendar, double instant) {
  const std::vector<double>& named = calendar.named;
  const auto after = std::ranges::upper_bound(named, instant);
  auto low = static_cast<double>(after - named.begin());
  if (after != named.begin() && after[-1] == instant) return low;
  // Outside the rows, the steps around the instant are found by bisection.
  constexpr double kReach = 1 << 30;
  double high = after == named.end() ? low + kReach : low + 1;
  if (after == named.begin()) low -= kReach;
  while (high - low > 1) {
    const double middle = std::floor((low + high) / 2);
    (InstantOfStep(calendar, middle) <= instant ? low : high) = middle;
  }
  const double from = InstantOfStep(calendar, low), to = InstantOfStep(calendar, high);
  return to > from ? low + (instant - from) / (to - from) : low;
}

}  // namespace

const std::vector<std::string>& TimeUnitNames() {
  static const auto* const names =
      new std::vector<std::string>{"seconds",  "minutes", "hours",    "days",  "weekdays", "weeks",
                                   "epiweeks", "months",  "quarters", "years", "rows"};
  return *names;
}

std::optional<TimeUnit> FindTimeUnit(std::string_view name) {
  const auto found = std::ranges::find(TimeUnitNames(), name);
  if (found == TimeUnitNames().end()) return std::nullopt;
  return static_cast<TimeUnit>(found - TimeUnitNames().begin() + 1);
}

int MonthsIn(TimeUnit unit) {
  if (unit == TimeUnit::kYears) return 12;
  if (unit == TimeUnit::kQuarters) return 3;
  return unit == TimeUnit::kMonths ? 1 : 0;
}

double SecondsIn(TimeUnit unit) {
  if (MonthsIn(unit) > 0) return MonthsIn(unit) * (365.2425 / 12 * kSecondsPerDay);
  if (unit == TimeUnit::kSeconds) return 1;
  if (unit == TimeUnit::kMinutes) return 60;
  if (unit == TimeUnit::kHours) return 3600;
  return unit == TimeUnit::kWeeks || unit == TimeUnit::kEpiweeks ? 7 * kSecondsPerDay
                                                                 : kSecondsPerDay;
}

CivilDate CivilDate::OfDay(double day) {
  const auto whole = static_cast<int>(std::fmin(std::fmax(day, -719162), kFurthestDay));
  const chrono::year_month_day date{chrono::sys_days(chrono::days(whole))};
  return {static_cast<int>(date.year()), static_cast<int>(static_cast<unsigned>(date.month())),
          static_cast<int>(static_cast<unsigned>(date.day()))};
}

std::optional<double> CivilDate::Day() const {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31)
    return std::nullopt;
  const chrono::year_month_day date = chrono::year(year) / month / day;
  return date.ok() ? std::optional(DayOf(date)) : std::nullopt;
}

int WeekdayOf(double day) { return static_cast<int>(day + 3 - 7 * std::floor((day + 3) / 7)); }

// In both systems week 1 holds 4 January, and a week belongs to the year of its fourth day.
std::optional<double> FirstDayOfWeek(int year, int week, TimeUnit weeks) {
  const std::optional<double> fourth = CivilDate{year, 1, 4}.Day();
  if (!fourth || week < 1 || week > 53) return std::nullopt;
  const double first =
      *fourth - WeekdayOf(*fourth + (weeks == TimeUnit::kEpiweeks ? 1 : 0)) + 7 * (week - 1);
  return CivilDate::OfDay(first + 3).year == year ? std::optional(first) : std::nullopt;
}

std::vector<int> PartsOfDate(double instant, TimeUnit part) {
  const double day = DayOf(std::round(instant));
  const CivilDate date = CivilDate::OfDay(day);
  if (MonthsIn(part) > 0) return {date.year, (date.month - 1) / MonthsIn(part) + 1, date.day};
  int year = date.year + 1;
  while (year > date.year - 1 && FirstDayOfWeek(year, 1, part).value_or(day + 1) > day) --year;
  return {year, static_cast<int>((day - FirstDayOfWeek(year, 1, part).value_or(day)) / 7) + 1,
          date.day};
}

double CountWeekdays(double instant) {
  const double day = DayOf(instant), weeks = std::floor((day + 3) / 7);
  if (WeekdayOf(day) >= 5) return 5 * weeks + 4.5;
  return 5 * weeks + WeekdayOf(day) + (instant - day * kSecondsPerDay) / kSecondsPerDay;
}

Cadence Cadence::Of(std::span<const double> instants) {
  Cadence cadence;
  cadence.month_end = std::ranges::all_of(instants, IsMonthEnd);
  if (instants.size() < 2) return cadence;
  cadence.gap = MedianGap(instants, [](double instant) { return instant; });
  const auto at_one_time = [&](double instant) {
    return std::fmod(instant - instants[0], kSecondsPerDay) == 0;
  };
  if (!std::ranges::all_of(instants, at_one_time)) return cadence;
  const auto on_one_day = [&](double instant) {
    return CivilDate::OfDay(DayOf(instant)).day == CivilDate::OfDay(DayOf(instants[0])).day;
  };
  // Two dates four weeks apart are on one day of February and March.
  if ((cadence.month_end || std::ranges::all_of(instants, on_one_day)) &&
      (instants.size() > 2 || cadence.gap != 28 * kSecondsPerDay)) {
    cadence.months = static_cast<int>(MedianGap(instants, MonthOf));
  } else {
    cadence.weekdays = PatternOfWeekdays(instants);
  }
  return cadence;
}

double Cadence::Advance(double instant, int64_t steps) const {
  if (steps == 0) return instant;
  if (months > 0) return AddMonths(instant, steps * months, month_end);
  if (weekdays == 0) return instant + static_cast<double>(steps) * (gap > 0 ? gap : kSecondsPerDay);
  const int count = std::popcount(static_cast<unsigned>(weekdays)), direction = steps > 0 ? 1 : -1;
  const int64_t weeks = (std::abs(steps) - 1) / count;
  instant += static_cast<double>(direction * weeks) * 7 * kSecondsPerDay;
  for (int64_t left = std::abs(steps) - weeks * count; left > 0;) {
    instant += direction * kSecondsPerDay;
    left -= weekdays >> WeekdayOf(DayOf(instant)) & 1;
  }
  return instant;
}

int64_t Calendar::PeriodOf(double instant) const { return MonthOf(instant) / MonthsIn(unit); }

bool Calendar::OneToAPeriod(std::span<const double> instants) const {
  const auto share = [&](double a, double b) { return a != b && PeriodOf(a) == PeriodOf(b); };
  return MonthsIn(unit) > 0 && std::ranges::adjacent_find(instants, share) == instants.end();
}

void Calendar::Name(std::vector<double> instants) {
  if (unit != TimeUnit::kRows && !by_period) return;
  if (unit == TimeUnit::kRows && !named.empty())
    std::erase_if(instants, [&](double instant) { return instant <= named.back(); });
  named.insert(named.end(), instants.begin(), instants.end());
  const auto step = [&](double instant) {
    return by_period ? static_cast<double>(PeriodOf(instant)) : instant;
  };
  std::ranges::stable_sort(named, {}, step);
  named.erase(std::ranges::unique(named, {}, step).begin(), named.end());
}

double Calendar::TimeOf(double instant, bool within_period) const {
  if (unit == TimeUnit::kRows) return TimeInRows(*this, instant);
  if (!origin) return instant;
  if (unit == TimeUnit::kWeekdays) return 1 + (CountWeekdays(instant) - CountWeekdays(*origin));
  // A double holds an instant to a quarter of a microsecond, and no file gives one more finely.
  if (!by_period) return 1 + std::round((instant - *origin) * 1e6) / 1e6 / SecondsIn(unit);
  const auto time = static_cast<double>(1 + PeriodOf(instant) - PeriodOf(*origin));
  if (!within_period) return time;
  const double step = instant < InstantOf(time) ? time - 1 : time;
  return step + (instant - InstantOf(step)) / (InstantOf(step + 1) - InstantOf(step));
}

double Calendar::InstantOf(double time) const {
  if (!named.empty()) {
    const double step = std::floor(time), from = InstantOfStep(*this, step);
    return time == step ? from : from + (time - step) * (InstantOfStep(*this, step + 1) - from);
  }
  if (!origin) return time;
  if (unit != TimeUnit::kWeekdays) return *origin + (time - 1) * SecondsIn(unit);
  const double count = CountWeekdays(*origin) + (time - 1), weeks = std::floor(count / 5 + 1e-10);
  return (count + 2 * weeks - 3) * kSecondsPerDay;
}

}  // namespace motes
