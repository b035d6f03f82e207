#include "core/data/table/wide_header.h"

#include <algorithm>
#include <functional>

#include "core/data/cells/date.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"

namespace motes::data {
namespace {

bool IsTime(const Cell& cell) { return ParsePlainNumber(cell.text) || ParseDate(cell.text); }

// The World Bank writes "1960 [YR1960]", R "X1960" or "X1.22.20", and the FAO "Y1960".
Cell Undecorated(Cell cell) {
  Cell bare = cell;
  bare.text = cell.text.substr(0, cell.text.find(" [YR"));
  if (bare.text.size() > 4 && !Consume(bare.text, "X")) Consume(bare.text, "Y");
  return IsTime(bare) ? bare : cell;
}

// The cells from the first time to the last. Mistyped ones are included, so as to be refused.
std::vector<Cell> TimeCells(const Table& table, int64_t record) {
  std::vector<Cell> cells;
  cells.reserve(table.filled(record));
  for (int64_t i = 0; i < table.filled(record); ++i) {
    cells.push_back(Undecorated(table.Filled(record, i)));
  }
  if (std::ranges::count_if(cells, IsTime) < 2) return {};
  auto begin = std::ranges::find_if(cells, IsTime);
  auto end = std::find_if(cells.rbegin(), cells.rend(), IsTime).base();
  while (begin != cells.begin() && StartsWithDigit((begin - 1)->text)) --begin;
  while (end != cells.end() && StartsWithDigit(end->text)) ++end;
  return {begin, end};
}

bool HasLineAsWideAbove(const Table& table, int64_t record, const std::vector<Cell>& times) {
  int64_t above = record - 1;
  while (above >= 0 && table.filled(above) == 0) --above;
  if (above < 0 || table.FilledWidth(above) != table.FilledWidth(record)) return false;
  return std::ranges::none_of(
      times, [&](const Cell& time) { return table.At(above, time.column).text.empty(); });
}

bool HasValuesUnder(const Table& table, int64_t record, const std::vector<Cell>& times) {
  const auto has_value = [&](const Cell& time) { return IsValue(table.At(record, time.column)); };
  return 2 * std::ranges::count_if(times, has_value) >= std::ssize(times);
}

std::optional<WideHeader> Judge(WideHeader wide, const WantedNames& wanted) {
  if (wide.times.front().column == 0 && wide.times.back().column + 1 == wide.header.width) {
    return std::nullopt;
  }
  std::vector<double> numbers;
  for (const Cell& time : wide.times) {
    if (const std::optional<double> number = ParsePlainNumber(time.text))
      numbers.push_back(*number);
  }
  wide.in_calendar = true;
  if (2 * numbers.size() < wide.times.size()) return wide;
  if (std::ranges::adjacent_find(numbers, std::greater_equal()) != numbers.end() &&
      std::ranges::adjacent_find(numbers, std::less_equal()) != numbers.end()) {
    return std::nullopt;
  }
  // A year may be followed by its month and its day, as in 20200304.
  wide.in_calendar = std::ranges::all_of(wide.times, [](const Cell& time) {
    const double year = ParsePlainNumber(time.text.substr(0, 4)).value_or(0);
    return year >= 1500 && year <= 2200;
  });
  const auto skips = [](double a, double b) { return b != a + 1; };
  const bool counts = std::ranges::adjacent_find(numbers, skips) == numbers.end();
  if (wide.in_calendar || counts || wanted.CountIn(wide.header.names) > 0) return wide;
  return std::nullopt;
}

}  // namespace

std::optional<WideHeader> FindWideHeader(const Table& table, const WantedNames& wanted) {
  const bool starts_with_names =
      table.source() == Table::kJson || table.source() == Table::kColumns;
  const int64_t end = std::min(table.records(), starts_with_names ? 1 : kHeaderSearchRecords);
  for (int64_t record = 0; record < end; ++record) {
    std::vector<Cell> times = TimeCells(table, record);
    if (times.empty()) continue;
    Header header = ReadNames(table, record);
    int64_t next = record + 1;
    while (next < table.records() && table.filled(next) == 0) ++next;
    // A title may have dates in it, but it has no rows of its shape below it.
    if (next == table.records() || header.width != table.width(record) ||
        !header.Fits(table, next) || !HasValuesUnder(table, next, times)) {
      continue;
    }
    if (HasLineAsWideAbove(table, record, times)) return std::nullopt;
    return Judge({std::move(header), std::move(times)}, wanted);
  }
  return std::nullopt;
}

}  // namespace motes::data
