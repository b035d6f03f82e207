#include "core/data/cells/date.h"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/data/cells/text.h"
#include "core/data/cells/time_of_day.h"

namespace motes::data {
namespace {

constexpr size_t kLongestDate = 64;

// English, German, French, Spanish, Italian, Portuguese and Dutch.
constexpr const char* kMonths[] = {
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro"};

// Words that may stand in a date and add nothing to it.
constexpr std::string_view kFillers[] = {
    "t",        "st",     "nd",  "rd",     "th",      "of",        "de",       "at",
    "er",       "mon",    "tue", "tues",   "wed",     "thu",       "thur",     "thurs",
    "fri",      "sat",    "sun", "monday", "tuesday", "wednesday", "thursday", "friday",
    "saturday", "sunday", "年",  "月",     "日"};

// From 1, for a name or any abbreviation of three letters or more that fits one month; else 0.
int MonthNumber(std::string_view word) {
  static const auto* const kNumbers = [] {
    auto* numbers = new absl::flat_hash_map<std::string, int>;
    for (int month = 1; month <= 12; ++month) {
      for (absl::string_view name : absl::StrSplit(kMonths[month - 1], ' ')) {
        for (size_t size = 3; size <= name.size(); ++size) {
          int& number = numbers->try_emplace(name.substr(0, size), month).first->second;
          if (number != month) number = 0;
        }
      }
    }
    return numbers;
  }();
  const auto found = kNumbers->find(absl::string_view(word.data(), word.size()));
  return found == kNumbers->end() ? 0 : found->second;
}

struct Tokens {
  struct Number {
    int value = 0;
    int digits = 0;
  };
  Number numbers[3];
  int count = 0;
  int month = 0;           // if given by name
  char unit = 0;           // 'q', 'w' or 'm', for a numbered quarter, week or month
  bool has_point = false;  // "2020.03" is a number, not a month
  std::optional<TimeOfDay> time;
};

bool ConsumeNumber(std::string_view& text, Tokens& tokens) {
  const int digits = std::ranges::find_if_not(text, absl::ascii_isdigit) - text.begin();
  if (digits <= 2 && text.substr(digits).starts_with(':')) {
    if (tokens.time) return false;
    tokens.time = ConsumeTimeOfDay(text);
    return tokens.time.has_value();
  }
  if (tokens.count == 3 || digits > 4 || digits == 3) return false;
  Tokens::Number& number = tokens.numbers[tokens.count++];
  number.digits = digits;
  for (char digit : text.substr(0, digits)) number.value = number.value * 10 + (digit - '0');
  text.remove_prefix(digits);
  return true;
}

bool ConsumeWord(std::string_view& text, Tokens& tokens) {
  size_t size = 0;
  while (size < text.size() && IsLetter(text[size]) && !LeadingSpace(text.substr(size))) ++size;
  const std::string_view word = text.substr(0, size);
  text.remove_prefix(size);
  if (std::ranges::count(kFillers, word) > 0) return true;
  if (tokens.month != 0 || tokens.unit != 0) return false;
  if (word == "q" || word == "w" || word == "m") {
    tokens.unit = word[0];
    return true;
  }
  tokens.month = MonthNumber(word);
  return tokens.month != 0;
}

std::optional<Tokens> Tokenize(std::string_view text) {
  Tokens tokens;
  while (!text.empty()) {
    if (absl::ascii_isdigit(text[0])) {
      if (!ConsumeNumber(text, tokens)) return std::nullopt;
    } else if (const size_t space = LeadingSpace(text)) {
      text.remove_prefix(space);
    } else if (IsLetter(text[0])) {
      if (!ConsumeWord(text, tokens)) return std::nullopt;
    } else if (std::string_view("-/.,:_").find(text[0]) != std::string_view::npos) {
      tokens.has_point |= text[0] == '.' || text[0] == ',' || text[0] == ':';
      text.remove_prefix(1);
    } else {
      return std::nullopt;
    }
  }
  return tokens;
}

WrittenDate Ordered(int year, int month, int day) {
  return {.parts = {year, month, day}, .ordered = true};
}

std::optional<WrittenDate> StartOfWeek(int year, int week, TimeUnit unit) {
  const std::optional<double> day = FirstDayOfWeek(year, week, unit);
  if (!day) return std::nullopt;
  const CivilDate date = CivilDate::OfDay(*day);
  return Ordered(date.year, date.month, date.day);
}

// "March 2020", "2020-03", "2020Q1", "2020-W10".
std::optional<WrittenDate> ArrangePeriod(const Tokens& tokens, TimeUnit unit) {
  Tokens::Number year = tokens.numbers[0];
  Tokens::Number other = tokens.numbers[1];
  if (other.digits == 4) std::swap(year, other);
  if (year.digits != 4 || other.digits > 2 || tokens.time) return std::nullopt;
  if (tokens.month != 0) return Ordered(year.value, tokens.month, 1);
  if (tokens.unit == 'w') return StartOfWeek(year.value, other.value, unit);
  if (tokens.unit == 'q') return Ordered(year.value, 3 * other.value - 2, 1);
  if (tokens.unit == 0 && (tokens.has_point || other.digits != 2)) return std::nullopt;
  return Ordered(year.value, other.value, 1);
}

std::optional<WrittenDate> ArrangeDay(const Tokens& tokens) {
  const auto& [first, second, third] = tokens.numbers;
  if (tokens.unit != 0) return std::nullopt;
  if (tokens.month != 0) {
    if (first.digits == 4 && second.digits <= 2) {
      return Ordered(first.value, tokens.month, second.value);
    }
    if (first.digits == 4 || second.digits == 1) return std::nullopt;
    WrittenDate date = Ordered(second.value, tokens.month, first.value);
    date.short_year = second.digits == 2;
    return date;
  }
  if (second.digits > 2 || (first.digits == 4 && third.digits == 4)) return std::nullopt;
  if (first.digits == 4) return Ordered(first.value, second.value, third.value);
  if (third.digits == 1) return std::nullopt;
  return WrittenDate{.parts = {first.value, second.value, third.value},
                     .short_year = third.digits == 2};
}

// By far the commonest spelling, which need not be taken apart.
std::optional<WrittenDate> ParseIsoDay(std::string_view text) {
  if (text.size() != 10 || text[4] != '-' || text[7] != '-') return std::nullopt;
  WrittenDate date{.ordered = true};
  for (int i = 0; i < 10; ++i) {
    if (i == 4 || i == 7) continue;
    if (!absl::ascii_isdigit(text[i])) return std::nullopt;
    int& part = date.parts[(i > 4) + (i > 7)];
    part = 10 * part + (text[i] - '0');
  }
  return date;
}

}  // namespace

std::optional<int64_t> WrittenDate::Day(DateOrder order) const {
  int year = parts[0], month = parts[1], day = parts[2];
  if (!ordered && order != DateOrder::kYearFirst) {
    std::swap(year, day);
    if (order == DateOrder::kMonthFirst) std::swap(month, day);
  }
  if (short_year) year += year < 50 ? 2000 : 1900;
  return CivilDate{year, month, day}.Day();
}

std::optional<WrittenDate> ParseDate(std::string_view text, TimeUnit unit) {
  if (text.empty() || text.size() > kLongestDate || text[0] == '-') return std::nullopt;
  if (std::optional<WrittenDate> date = ParseIsoDay(text)) return date;
  const std::optional<Tokens> tokens = Tokenize(FoldCase(text));
  if (!tokens) return std::nullopt;
  const int parts = tokens->count + (tokens->month != 0 ? 1 : 0);
  if (parts != 2 && parts != 3) return std::nullopt;
  std::optional<WrittenDate> date = parts == 2 ? ArrangePeriod(*tokens, unit) : ArrangeDay(*tokens);
  if (!date) return std::nullopt;
  date->period = parts == 2;
  if (tokens->time) {
    date->seconds = tokens->time->seconds;
    date->utc_offset = tokens->time->utc_offset;
  }
  return date;
}

bool IsInCalendar(double seconds) { return seconds >= -62135596800.0 && seconds < 253402300800.0; }

std::string FormatInstant(double seconds, bool with_time) {
  const int64_t total = std::llround(seconds * 1000);
  const std::chrono::sys_time<std::chrono::milliseconds> instant{std::chrono::milliseconds(total)};
  const std::chrono::sys_days day = std::chrono::floor<std::chrono::days>(instant);
  const std::chrono::year_month_day date(day);
  std::string text =
      absl::StrCat(absl::Dec(static_cast<int>(date.year()), absl::kZeroPad4), "-",
                   absl::Dec(static_cast<unsigned>(date.month()), absl::kZeroPad2), "-",
                   absl::Dec(static_cast<unsigned>(date.day()), absl::kZeroPad2));
  if (!with_time && instant == day) return text;
  const std::chrono::hh_mm_ss time(instant - day);
  absl::StrAppendFormat(&text, "T%02d:%02d:%02d", time.hours().count(), time.minutes().count(),
                        time.seconds().count());
  const int64_t milliseconds = time.subseconds().count();
  if (milliseconds != 0) absl::StrAppendFormat(&text, ".%03d", milliseconds);
  return text;
}

}  // namespace motes::data
