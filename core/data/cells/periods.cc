#include "core/data/cells/periods.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/data/cells/date.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

using enum TimeUnit;

bool IsWeekly(TimeUnit unit) { return unit == kWeeks || unit == kEpiweeks; }

int PerYear(TimeUnit unit) { return IsWeekly(unit) ? 53 : 12 / MonthsIn(unit); }

std::optional<double> FirstDay(int year, int number, TimeUnit unit) {
  if (IsWeekly(unit)) return FirstDayOfWeek(year, number, unit);
  return CivilDate{year, (number - 1) * MonthsIn(unit) + 1, 1}.Day();
}

std::string DescribeMissing(int year, int number, TimeUnit unit) {
  if (unit == kWeeks && FirstDay(year, number, kEpiweeks)) return DescribeMissingWeek(year);
  return absl::StrCat("is not in the calendar: ", year, " has no such ",
                      IsWeekly(unit)      ? "week"
                      : unit == kQuarters ? "quarter"
                                          : "month");
}

bool IsYear(double number) { return number >= 1000 && number < 3000; }

// Whether each number is a year and then a period's number, once it is multiplied by `scale`. That
// number takes the digits below `base`.
bool AreNumbered(std::span<const double> numbers, double scale, int base, int most) {
  return std::ranges::all_of(numbers, [&](double number) {
    const double whole = std::round(number * scale), period = std::fmod(whole, base);
    return std::abs(number * scale - whole) < 1e-6 && IsYear(whole / base) && period >= 1 &&
           period <= most;
  });
}

absl::StatusOr<std::vector<double>> ReadNumbered(const Column& column,
                                                 std::span<const double> numbers, double scale,
                                                 int base, TimeUnit unit) {
  std::vector<double> instants;
  for (const double number : numbers) {
    const auto whole = static_cast<int>(std::round(number * scale));
    const std::optional<double> day = FirstDay(whole / base, whole % base, unit);
    if (!day)
      return column.Refuse(std::ssize(instants), DescribeMissing(whole / base, whole % base, unit));
    instants.push_back(*day * kSecondsPerDay);
  }
  return instants;
}

double InstantOfDecimalYear(double number) {
  const int year = static_cast<int>(number);
  const double first = *FirstDay(year, 1, kYears), days = *FirstDay(year + 1, 1, kYears) - first;
  return std::round((first + (number - year) * days) * kSecondsPerDay);
}

// Whether numbers that differ have different instants.
bool KeepsApart(std::span<const double> numbers, const std::vector<double>& instants) {
  const auto count_distinct = [](std::vector<double> values) {
    std::ranges::sort(values);
    return std::ranges::unique(values).begin() - values.begin();
  };
  return count_distinct({numbers.begin(), numbers.end()}) == count_distinct(instants);
}

// Each stands for its period, unless several share one.
std::vector<double> ReadDecimalYears(std::span<const double> numbers, TimeUnit unit) {
  // Two decimals make February 0.08, which is 0.04 of a month short.
  constexpr double kRounding = 0.0055;
  constexpr double kWeek = 7 * kSecondsPerDay;
  const double first = InstantOfDecimalYear(std::ranges::min(numbers));
  std::vector<double> instants;
  for (const double number : numbers) {
    if (IsWeekly(unit)) {
      instants.push_back(std::round(first / kSecondsPerDay) * kSecondsPerDay +
                         std::round((InstantOfDecimalYear(number) - first) / kWeek) * kWeek);
      continue;
    }
    const auto period = static_cast<int>((number + kRounding) * PerYear(unit));
    instants.push_back(*FirstDay(period / PerYear(unit), period % PerYear(unit) + 1, unit) *
                       kSecondsPerDay);
  }
  if (!KeepsApart(numbers, instants))
    std::ranges::transform(numbers, instants.begin(), InstantOfDecimalYear);
  return instants;
}

bool AllWhole(std::span<const double> numbers) {
  return std::ranges::all_of(numbers, [](double number) { return number == std::floor(number); });
}

// "3", "Q3", "W03", "M3" or "March"; 0 if it is none of those.
int NumberOfPart(std::string_view text, TimeUnit unit) {
  const std::string folded = FoldCase(text);
  std::string_view rest = folded;
  if (rest.size() > 1 && StartsWithDigit(rest.substr(1)) &&
      rest[0] == (IsWeekly(unit)      ? 'w'
                  : unit == kQuarters ? 'q'
                                      : 'm'))
    rest.remove_prefix(1);
  if (const std::optional<double> number = ParsePlainNumber(rest))
    return *number >= 1 && *number <= 9999 && *number == std::floor(*number)
               ? static_cast<int>(*number)
               : 0;
  const std::optional<WrittenDate> named =
      unit == kMonths ? ParseDate(folded + " 2000") : std::nullopt;
  return named && named->period ? named->parts[1] : 0;
}

}  // namespace

absl::StatusOr<std::optional<std::vector<double>>> ReadSpelledPeriods(
    const Column& column, std::span<const double> numbers, TimeUnit unit) {
  if (MonthsIn(unit) == 0 && !IsWeekly(unit)) return std::nullopt;
  if (unit == kQuarters && AreNumbered(numbers, 1, 10, 4))
    return ReadNumbered(column, numbers, 1, 10, unit);
  const TimeUnit sixth = IsWeekly(unit) ? unit : kMonths;
  if (unit == kQuarters && AreNumbered(numbers, 1, 100, 4) &&
      std::ranges::any_of(numbers, [](double number) { return std::fmod(number, 100) == 2; }))
    return ReadNumbered(column, numbers, 1, 100, unit);
  if (AreNumbered(numbers, 1, 100, 99)) return ReadNumbered(column, numbers, 1, 100, sixth);
  if (!std::ranges::all_of(numbers, IsYear) || (AllWhole(numbers) && unit != kYears))
    return std::nullopt;
  // As decimal years, 2020.1 to 2020.4 and 2020.01 to 2020.12 would crowd into the first months.
  const int base = unit == kQuarters ? 10 : 100;
  if (MonthsIn(unit) > 0 && unit != kYears && numbers.size() > 2 &&
      AreNumbered(numbers, base, base, PerYear(unit)))
    return ReadNumbered(column, numbers, base, base, unit);
  return ReadDecimalYears(numbers, unit);
}

std::string SuggestUnit(std::span<const double> numbers) {
  const auto [first, last] = std::ranges::minmax(numbers);
  if (std::floor(first / 100) == std::floor(last / 100) || first < 1800'00 || last > 2200'00)
    return "";
  if (AreNumbered(numbers, 1, 100, 12)) return "'in months'";
  return AreNumbered(numbers, 1, 100, 53) ? "'in weeks' or 'in epiweeks'" : "";
}

absl::StatusOr<std::vector<double>> JoinColumns(std::span<const Column> columns, TimeUnit part) {
  std::vector<double> instants;
  BadCells bad;
  for (int64_t row = 0; row < columns[0].rows(); ++row) {
    const int year = NumberOfPart(columns[0][row].text, kYears),
              number = NumberOfPart(columns[1][row].text, part);
    std::optional<double> day = FirstDay(year, number, part);
    if (year < 100) {
      bad.Add(columns[0], row, "is not a year such as 2020, and every row needs one");
    } else if (!day) {
      bad.Add(columns[1], row, DescribeMissing(year, number, part));
    } else if (columns.size() > 2) {
      day = CivilDate{year, number, NumberOfPart(columns[2][row].text, kDays)}.Day();
      if (!day) bad.Add(columns[2], row, "is not a day of its month");
    }
    instants.push_back(day.value_or(0) * kSecondsPerDay);
  }
  RETURN_IF_ERROR(bad.status());
  return instants;
}

std::string DescribeMissingWeek(int year) {
  return absl::StrCat(
      "is not a week of ISO 8601, whose ", year,
      " has 52 weeks. If these are the CDC's weeks, declare the time 'in epiweeks'");
}

}  // namespace motes::data
