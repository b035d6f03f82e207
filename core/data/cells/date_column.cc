#include "core/data/cells/date_column.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/number.h"
#include "core/data/cells/periods.h"
#include "core/data/cells/text.h"
#include "core/data/series.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

using enum DateOrder;

constexpr double kMillisecondsPerDay = 1000 * kSecondsPerDay;
constexpr const char* kOrderNames[] = {"day first", "month first", "year first"};
constexpr const char* kOrderFlags[] = {"--date-order dmy", "--date-order mdy", "--date-order ymd"};

const char* Name(DateOrder order) { return kOrderNames[static_cast<int>(order)]; }
const char* Flag(DateOrder order) { return kOrderFlags[static_cast<int>(order)]; }

// 20200304.
std::optional<WrittenDate> ParseCompactDate(const Cell& cell) {
  const double number = ParsePlainNumber(cell.text).value_or(0);
  if (number < 18000101 || number > 22001231 || cell.text.size() != 8) return std::nullopt;
  const int digits = static_cast<int>(number);
  const WrittenDate date{.parts = {digits / 10000, digits / 100 % 100, digits % 100},
                         .ordered = true};
  return date.Day(kYearFirst) ? std::optional(date) : std::nullopt;
}

// Milliseconds since 1970, in which pandas writes dates to JSON.
std::optional<WrittenDate> ParseEpochDate(const Cell& cell) {
  const double milliseconds = ParsePlainNumber(cell.text).value_or(0.5);
  if (milliseconds != std::trunc(milliseconds) || !IsInCalendar(milliseconds / 1000)) {
    return std::nullopt;
  }
  const double midnight = std::floor(milliseconds / kMillisecondsPerDay) * kMillisecondsPerDay;
  std::optional<WrittenDate> date = ParseDate(FormatInstant(midnight / 1000, false));
  if (date) date->seconds = (milliseconds - midnight) / 1000;
  return date;
}

// Small numbers are more likely a count or a clock of their own, so the nearer that the times lie
// to 1970, the rounder they must be.
bool HoldsEpochDates(const Column& column) {
  // pandas holds no date further than this from 1970 at its default precision.
  constexpr double kFurthest = 9.3e12;
  if (column.table->source() != Table::kJson) return false;
  double largest = 0;
  bool whole_seconds = true, midnights = true;
  for (int64_t row = 0; row < column.rows(); ++row) {
    const double number = ParsePlainNumber(column[row].text).value_or(0.5);
    if (number != std::trunc(number) || !IsInCalendar(number / 1000)) return false;
    largest = std::max(largest, std::abs(number));
    whole_seconds &= std::fmod(number, 1000) == 0;
    midnights &= std::fmod(number, kMillisecondsPerDay) == 0;
  }
  if (midnights) return largest > 0;
  return largest <= kFurthest && largest >= (whole_seconds ? 1e10 : 1e11);
}

bool HoldsCompactDates(const Column& column) {
  for (int64_t row = 0; row < column.rows(); ++row) {
    if (!ParseCompactDate(column[row])) return false;
  }
  return column.rows() > 0;
}

absl::StatusOr<std::vector<WrittenDate>> ParseAll(const Column& column, TimeUnit unit,
                                                  Remarks& remarks) {
  const bool compact = HoldsCompactDates(column);
  const bool epoch = !compact && HoldsEpochDates(column);
  std::vector<WrittenDate> dates;
  dates.reserve(column.rows());
  BadCells bad;
  for (int64_t row = 0; row < column.rows(); ++row) {
    const Cell cell = column[row];
    const std::optional<WrittenDate> date = compact ? ParseCompactDate(cell)
                                            : epoch ? ParseEpochDate(cell)
                                                    : ParseDate(cell.text, unit);
    if (const auto week = date ? std::nullopt : ParseDate(cell.text, TimeUnit::kEpiweeks)) {
      bad.Add(column, row, DescribeMissingWeek(week->parts[0]));
    } else if (!date) {
      bad.Add(column, row,
              IsMissing(cell.text) ? "is not a date, and every row needs one"
                                   : "is not a date; write dates like 2020-03-04");
    } else if (!date->Day(kDayFirst) && (date->ordered || !date->Day(kMonthFirst)) &&
               !date->Day(kYearFirst)) {
      bad.Add(column, row, "is not a date in the calendar");
    } else {
      dates.push_back(*date);
    }
  }
  RETURN_IF_ERROR(bad.status());
  if (compact || epoch) {
    remarks.warnings.push_back(absl::StrCat(
        "The numbers in column ", Quote(column.name),
        " are taken as dates: ", Quote(column[0].text), " is ",
        FormatInstant(*dates[0].Day(kYearFirst) * kSecondsPerDay + dates[0].seconds, false), "."));
  }
  return dates;
}

// How the dates that do not show their order fare under one order.
struct Trial {
  DateOrder order;
  int64_t misfits = 0;
  int64_t span = 0;  // in days
};

Trial Try(const std::vector<WrittenDate>& dates, DateOrder order) {
  Trial trial{order};
  int64_t first = std::numeric_limits<int32_t>::max();
  int64_t last = -first;
  for (const WrittenDate& date : dates) {
    if (date.ordered) continue;
    const std::optional<int64_t> day = date.Day(order);
    if (!day) {
      ++trial.misfits;
      continue;
    }
    first = std::min(first, *day);
    last = std::max(last, *day);
  }
  trial.span = last - first;
  return trial;
}

// OK if the two orders give the same dates.
absl::Status RefuseIfDifferent(const Column& column, const std::vector<WrittenDate>& dates,
                               DateOrder one, DateOrder other) {
  for (int64_t row = 0; row < dates.size(); ++row) {
    if (dates[row].Day(one) == dates[row].Day(other)) continue;
    const auto reading = [&](DateOrder order) {
      return absl::StrCat(Name(order), " (",
                          FormatInstant(*dates[row].Day(order) * kSecondsPerDay, false), ")");
    };
    return column.Refuse(row, absl::StrCat("is ambiguous: it and every other date can be read ",
                                           reading(one), " or ", reading(other),
                                           ". Say which with ", Flag(one), " or ", Flag(other)));
  }
  return absl::OkStatus();
}

absl::StatusOr<DateOrder> InferOrder(const Column& column, const std::vector<WrittenDate>& dates) {
  Trial best = Try(dates, kDayFirst);
  Trial runner_up = Try(dates, kMonthFirst);
  if (runner_up.misfits < best.misfits) std::swap(best, runner_up);
  // Most dates like 28/10/19 also fit year first, but then lie scattered over decades.
  const Trial year_first = Try(dates, kYearFirst);
  if (runner_up.misfits > 0 && year_first.misfits == 0 && year_first.span < best.span) {
    runner_up = year_first;
  }
  if (best.misfits == 0 && runner_up.misfits == 0) {
    RETURN_IF_ERROR(RefuseIfDifferent(column, dates, best.order, runner_up.order));
  }
  return best.order;
}

// A spreadsheet set to the other order converts the dates that it can, swapping day and month,
// and leaves the rest as text.
absl::Status CheckHalfConverted(const Column& column, const std::vector<WrittenDate>& dates) {
  int64_t swappable = -1;
  for (int64_t row = 0; row < dates.size(); ++row) {
    const WrittenDate& date = dates[row];
    const bool fits_both =
        date.ordered ? date.parts[2] <= 12 : date.Day(kDayFirst) && date.Day(kMonthFirst);
    if (fits_both != date.ordered) return absl::OkStatus();
    if (swappable < 0 && date.ordered && date.parts[1] != date.parts[2]) swappable = row;
  }
  if (swappable < 0) return absl::OkStatus();
  return column.Refuse(
      swappable,
      "may have had its day and month swapped by a spreadsheet, since only the dates past the 12th "
      "are written another way. Write all dates alike or, if they are right, give --date-order");
}

absl::StatusOr<std::vector<double>> LocalSeconds(const Column& column,
                                                 const std::vector<WrittenDate>& dates,
                                                 DateOrder order, bool given) {
  std::vector<double> seconds(dates.size());
  BadCells bad;
  for (int64_t row = 0; row < dates.size(); ++row) {
    if (const std::optional<int64_t> day = dates[row].Day(order)) {
      seconds[row] = *day * kSecondsPerDay + dates[row].seconds;
    } else {
      bad.Add(column, row,
              given ? absl::StrCat("is not a date with the ", Name(order), ", as ", Flag(order),
                                   " asks")
                    : absl::StrCat("is not a date with the ", Name(order),
                                   ", as others in the column are (see --date-order)"));
    }
  }
  RETURN_IF_ERROR(bad.status());
  return seconds;
}

std::string FormatOffset(int minutes) {
  if (minutes == 0) return "Z";
  return absl::StrFormat("%c%02d:%02d", minutes < 0 ? '-' : '+', std::abs(minutes) / 60,
                         std::abs(minutes) % 60);
}

// Rows that are all at one time of day stay whole days apart across a change to summer time.
absl::Status ApplyOffsets(const Column& column, const std::vector<WrittenDate>& dates,
                          Instants& instants, Remarks& remarks) {
  const WrittenDate& first = dates[0];
  if (std::ranges::all_of(dates, [&](auto& date) { return date.utc_offset == first.utc_offset; })) {
    if (first.utc_offset) instants.time_zone = FormatOffset(*first.utc_offset);
    return absl::OkStatus();
  }
  if (std::ranges::all_of(dates, [&](auto& date) { return date.seconds == first.seconds; })) {
    remarks.notes.push_back("All rows are at one time of day, so offsets from UTC are ignored.");
    return absl::OkStatus();
  }
  for (int64_t row = 0; row < dates.size(); ++row) {
    if (!dates[row].utc_offset) return column.Refuse(row, "has no time zone, but other rows do");
    instants.seconds[row] -= *dates[row].utc_offset * 60;
  }
  instants.time_zone = FormatOffset(0);
  remarks.notes.push_back("The rows' offsets from UTC differ, so times are shown in UTC.");
  return absl::OkStatus();
}

absl::Status CheckCentury(const Column& column, const std::vector<WrittenDate>& dates,
                          const std::vector<double>& seconds, Remarks& remarks) {
  constexpr double kLongestSpan = 85 * 365.25 * kSecondsPerDay;
  if (std::ranges::none_of(dates, &WrittenDate::short_year)) return absl::OkStatus();
  const auto [first, last] = std::ranges::minmax_element(seconds);
  if (*last - *first > kLongestSpan && dates[last - seconds.begin()].short_year) {
    return column.Refuse(last - seconds.begin(),
                         "could be in either century; write the years with four digits");
  }
  remarks.notes.push_back("Years of two digits are taken to lie between 1950 and 2049.");
  return absl::OkStatus();
}

}  // namespace

bool HoldsDates(const Column& column, TimeUnit unit) {
  constexpr int64_t kSample = 100;
  int64_t balance = 0;
  for (int64_t row = 0; row < std::min(column.rows(), kSample); ++row) {
    const std::string_view text = column[row].text;
    if (ParsePlainNumber(text) || ParseNumber(text, '.') || ParseNumber(text, ',')) {
      --balance;
    } else if (ParseDate(text, unit)) {
      ++balance;
    }
  }
  return balance > 0 || HoldsCompactDates(column) || HoldsEpochDates(column);
}

absl::Status RefuseMixedPeriods(const Column& column) {
  constexpr int64_t kNone = -1;
  int64_t year = kNone, period = kNone;
  for (int64_t row = 0; row < column.rows() && (year == kNone || period == kNone); ++row) {
    const std::string_view text = column[row].text;
    if (ParsePlainNumber(text)) {
      if (year == kNone && text.size() == 4) year = row;
    } else if (period == kNone) {
      const std::optional<WrittenDate> date = ParseDate(text);
      if (date && !date->period) return absl::OkStatus();
      if (date) period = row;
    }
  }
  if (year == kNone || period == kNone) return absl::OkStatus();
  return column.Refuse(
      period, absl::StrCat("is part of a year, but row ", year + 1, " is the whole year ",
                           Quote(column[year].text), "; keep only the rows of one frequency"));
}

absl::StatusOr<Instants> ReadDateColumn(const Column& column, std::optional<DateOrder> order,
                                        Remarks& remarks, TimeUnit unit) {
  ASSIGN_OR_RETURN(const std::vector<WrittenDate> dates, ParseAll(column, unit, remarks));
  const bool given = order.has_value();
  const bool needs_order = !std::ranges::all_of(dates, &WrittenDate::ordered);
  if (needs_order && !given) {
    RETURN_IF_ERROR(CheckHalfConverted(column, dates));
    ASSIGN_OR_RETURN(order, InferOrder(column, dates));
  }
  Instants instants;
  ASSIGN_OR_RETURN(instants.seconds,
                   LocalSeconds(column, dates, order.value_or(kYearFirst), given));
  if (needs_order) {
    remarks.notes.push_back(
        absl::StrCat("The dates in column ", Quote(column.name), " have the ", Name(*order), "."));
  }
  if (unit == TimeUnit::kUndeclared && std::ranges::any_of(dates, &WrittenDate::period)) {
    remarks.warnings.push_back(absl::StrCat(
        "Column ", Quote(column.name),
        " holds weeks, months or quarters. Each stands for its first day, and t counts days. To "
        "count them, declare the time 'in weeks', 'in months' or 'in quarters'."));
  }
  RETURN_IF_ERROR(CheckCentury(column, dates, instants.seconds, remarks));
  RETURN_IF_ERROR(ApplyOffsets(column, dates, instants, remarks));
  return instants;
}

}  // namespace motes::data
