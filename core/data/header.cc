#include "core/data/header.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "core/data/date.h"
#include "core/data/number.h"
#include "core/data/text.h"

namespace motes::data {
namespace {

// How many records below a candidate are heard as witnesses.
constexpr int64_t kWitnesses = 50;
// The search goes on for this many rows of data after the best candidate so far.
constexpr int64_t kPatience = 100;

bool IsDigits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, absl::ascii_isdigit);
}

// The record's cells as names. NumPy and gnuplot put a '#' before the first.
Header ReadNames(const Table& table, int64_t record) {
  Header header{.record = record, .width = table.width(record)};
  header.names.resize(table.FilledWidth(record));
  for (int64_t i = 0; i < table.filled(record); ++i) {
    const Cell cell = table.Filled(record, i);
    header.names[cell.column] = cell.text;
  }
  if (table.source() != Table::kText || header.names.empty()) return header;
  std::string& first = header.names[0];
  const size_t marks = std::min(first.find_first_not_of("#%"), first.size());
  if (marks == first.size() && table.delimiter() == ' ' && header.names.size() > 1) {
    header.names.erase(header.names.begin());
    --header.width;
  } else if (marks < first.size() && (first[0] == '#' || table.delimiter() == ' ')) {
    first = std::string(Trim(std::string_view(first).substr(marks)));
  }
  return header;
}

class Search {
 public:
  Search(const Table& table, const WantedNames& wanted)
      : table_(table),
        wanted_(wanted),
        end_(std::min(table.records(), kHeaderSearchRecords)),
        values_(end_, -1) {}

  std::optional<Header> Run() {
    std::optional<Header> best;
    int64_t rows_since = 0;
    for (int64_t record = 0; record < end_; ++record) {
      if (table_.FilledWidth(record) == 0) continue;
      Header header = Judge(record);
      if (!best || Displaces(header, *best, rows_since > 0)) {
        best = std::move(header);
        rows_since = 0;
      } else if (IsRowOf(*best, record) && ++rows_since > kPatience && best->merit[0] > 0) {
        break;
      }
    }
    return best;
  }

 private:
  // Of equals the lower wins, as a header stands below its title, but not once data has begun.
  bool Displaces(const Header& lower, const Header& upper, bool data_between) {
    const auto standing = [](const Header& header) {
      return std::array{header.merit[0], header.merit[1], header.merit[2], header.merit[3]};
    };
    if (standing(lower) != standing(upper)) return standing(lower) > standing(upper);
    if (Values(lower.record) > Values(upper.record)) return false;
    if (lower.names.size() > upper.names.size()) return lower.merit[3] > 0;
    return !data_between && lower.merit[2] + lower.merit[3] > 0 &&
           lower.names.size() == upper.names.size() &&
           table_.filled(lower.record) >= table_.filled(upper.record);
  }

  int64_t Values(int64_t record) {
    if (values_[record] >= 0) return values_[record];
    values_[record] = 0;
    for (int64_t i = 0; i < table_.filled(record); ++i) {
      values_[record] += IsValue(table_.Filled(record, i)) ? 1 : 0;
    }
    return values_[record];
  }

  bool IsRowOf(const Header& header, int64_t record) {
    return header.Fits(table_, record) && table_.FilledWidth(record) <= header.names.size() &&
           Values(record) > 0;
  }

  std::vector<int64_t> Witnesses(int64_t record) const {
    std::vector<int64_t> below;
    for (++record; record < end_ && below.size() < kWitnesses; ++record) {
      if (table_.filled(record) > 0) below.push_back(record);
    }
    return below;
  }

  // An extra cell in every row might as well be an unnamed last column, or a decimal comma that
  // lacks its quotes, so the first cells must look as R's row names do.
  bool HasRowNames(const Header& header, const std::vector<int64_t>& below) {
    int64_t rows = 0;
    bool quoted = true, digits = true, counting = true, last_filled = false, any_bare = false;
    bool comma_may_be_decimal = table_.delimiter() == ',';
    double start = 0;
    for (int64_t record : below) {
      if (table_.width(record) != header.width + 1) break;
      const Cell first = table_.At(record, 0);
      const Cell last = table_.At(record, header.width);
      const double number = ParsePlainNumber(first.text).value_or(-1);
      if (rows == 0) start = number;
      quoted &= first.kind == Cell::kQuoted;
      digits &= IsDigits(first.text);
      counting &= (start == 0 || start == 1) && number == start + rows;
      last_filled |= !last.text.empty();
      any_bare |= last.kind != Cell::kQuoted || table_.At(record, 1).kind != Cell::kQuoted;
      comma_may_be_decimal &= IsDigits(last.text) || last.text.empty();
      ++rows;
    }
    if (!last_filled || (rows < below.size() && IsRowOf(header, below[rows]))) return false;
    if (quoted && digits && (counting || any_bare)) return true;
    return ((quoted && any_bare) || (digits && counting)) && !comma_may_be_decimal;
  }

  Header Judge(int64_t record) {
    Header header = ReadNames(table_, record);
    const std::vector<int64_t> below = Witnesses(record);
    if (table_.source() == Table::kText && HasRowNames(header, below)) {
      header.has_row_names = true;
      header.names.insert(header.names.begin(), "");
      ++header.width;
    }
    const int64_t matches = wanted_.CountIn(header.names);
    int64_t rows = 0;
    bool confirmed = false;
    for (int64_t other : below) {
      if (!IsRowOf(header, other)) continue;
      ++rows;
      for (int64_t column = 0; matches > 0 && !confirmed && column < header.names.size();
           ++column) {
        confirmed = wanted_.Includes(header.names[column]) && IsValue(table_.At(other, column));
      }
    }
    header.merit = {
        confirmed ? matches : 0, rows > 0 && Values(record) == 0, matches, rows > 0, rows,
        header.names.size() > 1};
    return header;
  }

  const Table& table_;
  const WantedNames& wanted_;
  const int64_t end_;
  std::vector<int64_t> values_;  // for each record: how many cells are values, or -1 if not counted
};

}  // namespace

bool Header::Fits(const Table& table, int64_t other) const {
  if (table.source() != Table::kText) return true;
  return table.width(other) >= names.size() && table.FilledWidth(other) <= width;
}

bool IsValue(const Cell& cell) {
  if (cell.kind == Cell::kNumber || cell.kind == Cell::kDate) return true;
  return ParsePlainNumber(cell.text) || IsMissing(cell.text) || ParseNumber(cell.text, '.') ||
         ParseNumber(cell.text, ',') || ParseDate(cell.text);
}

std::optional<Header> FindHeader(const Table& table, const WantedNames& wanted) {
  if (table.source() == Table::kJson || table.source() == Table::kColumns) {
    return ReadNames(table, 0);
  }
  return Search(table, wanted).Run();
}

}  // namespace motes::data
