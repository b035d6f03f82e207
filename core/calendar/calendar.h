// Turns dates into a model's time `t`, and back. An instant is in seconds since 1970-01-01, and a
// day in days since then.

#ifndef CORE_CALENDAR_CALENDAR_H_
#define CORE_CALENDAR_CALENDAR_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace motes {

inline constexpr double kSecondsPerDay = 86400;

// What `t` counts. Stored jobs hold these numbers.
enum class TimeUnit {
  kUndeclared = 0,  // days, if the times are dates
  kSeconds,
  kMinutes,
  kHours,
  kDays,
  kWeekdays,
  kWeeks,
  kEpiweeks,  // the CDC's, which start on Sunday
  kMonths,
  kQuarters,
  kYears,
  kRows,  // each distinct time is the next step
};

// As a model spells them, from kSeconds on.
const std::vector<std::string>& TimeUnitNames();
std::optional<TimeUnit> FindTimeUnit(std::string_view name);
inline const std::string& NameOf(TimeUnit unit) {
  return TimeUnitNames()[static_cast<int>(unit) - 1];
}

// The months in a unit that is made of them; otherwise 0.
int MonthsIn(TimeUnit unit);
// The mean length of a unit other than kWeekdays and kRows.
double SecondsIn(TimeUnit unit);

struct CivilDate {
  static CivilDate OfDay(double day);
  // Absent unless the years 1 to 9999 have such a date.
  std::optional<double> Day() const;

  int year = 1970;
  int month = 1;
  int day = 1;
};

// From 0 for Monday.
int WeekdayOf(double day);
// The first day of a numbered week, in kWeeks (ISO 8601) or kEpiweeks. Absent if the year lacks it.
std::optional<double> FirstDayOfWeek(int year, int week, TimeUnit weeks);
// The year of an instant, its month, quarter or numbered week, and its day of the month.
std::vector<int> PartsOfDate(double instant, TimeUnit part);

// The weekdays from Monday 1969-12-29. A Saturday or Sunday lies half a day before its Monday.
double CountWeekdays(double instant);

// The pattern by which dates follow each other.
struct Cadence {
  // `instants` are distinct and in order.
  static Cadence Of(std::span<const double> instants);

  bool regular_in_calendar() const { return months > 0 || weekdays != 0; }
  // The instant `steps` dates later, or with a negative number earlier.
  double Advance(double instant, int64_t steps) const;

  int months = 0;          // from one to the next, if all are on one day of the month
  bool month_end = false;  // whether all are on the last day of a month
  int weekdays = 0;  // a bit for each that occurs, from Monday, if some are always passed over
  double gap = 0;    // the median, in seconds; 0 for a single date
};

struct Calendar {
  // `t` of a row at this instant. If rows fall one to a period, that is a whole number, unless
  // `within_period`.
  double TimeOf(double instant, bool within_period = false) const;
  double InstantOf(double time) const;
  // The month, quarter or year of an instant, as a number. Requires such a unit.
  int64_t PeriodOf(double instant) const;
  // Whether the instants, which are in order, name no two dates in one month, quarter or year.
  bool OneToAPeriod(std::span<const double> instants) const;
  // Adds those that `named` lacks. Under kRows, they can only go at its end.
  void Name(std::vector<double> instants);

  TimeUnit unit = TimeUnit::kUndeclared;
  std::optional<double> origin;  // the instant of t = 1; absent if the times are numbers
  bool by_period = false;        // whether rows fall one to a month, quarter or year
  // If so, or under kRows: the rows' instants or numbers, in order, one for each step that has a
  // row.
  std::vector<double> named;
  Cadence cadence;
};

}  // namespace motes

#endif  // CORE_CALENDAR_CALENDAR_H_
