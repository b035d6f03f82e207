#include "core/data/table/positions.h"

#include <algorithm>
#include <map>

#include "core/data/cells/number.h"
#include "core/data/table/comments.h"

namespace motes::data {
namespace {

constexpr size_t kSample = 200;

// The shape of a table's rows.
struct Body {
  std::vector<int64_t> rows;  // the first few lines that hold values and have the commonest width
  int64_t width = 0;
  std::vector<bool> has_values;  // for each column: whether its cells are mostly values
  std::vector<bool> has_text;    // or mostly something else; an empty column has neither
};

Body SampleRows(const Table& table) {
  std::map<int64_t, std::vector<int64_t>> by_width;
  size_t taken = 0;
  const int64_t end = std::min(table.records(), kHeaderSearchRecords);
  for (int64_t record = 0; record < end && taken < kSample; ++record) {
    if (IsCommented(table, record) || CountValues(table, record) == 0) continue;
    // A sheet does not record the empty cells at the end of a row.
    by_width[table.source() == Table::kSheet ? 0 : table.width(record)].push_back(record);
    ++taken;
  }
  Body body;
  for (const auto& [width, rows] : by_width) {
    if (rows.size() >= body.rows.size()) body.rows = rows;
  }
  for (const int64_t row : body.rows) body.width = std::max(body.width, table.width(row));
  std::vector<int64_t> values(body.width), texts(body.width);
  for (const int64_t row : body.rows) {
    for (int64_t i = 0; i < table.filled(row); ++i) {
      const Cell cell = table.Filled(row, i);
      ++(IsValue(cell) ? values : texts)[cell.column];
    }
  }
  for (int64_t column = 0; column < body.width; ++column) {
    body.has_values.push_back(values[column] > 0 && 2 * values[column] >= texts[column]);
    body.has_text.push_back(texts[column] > 0 && !body.has_values.back());
  }
  return body;
}

// Whether the record has at least `least` numbers, which go up by one, as in ",0,1" or "2020,2021".
bool CountsUp(const Table& table, int64_t record, int64_t least) {
  std::optional<double> last;
  for (int64_t i = 0; i < table.filled(record); ++i) {
    const std::optional<double> number = ParsePlainNumber(table.Filled(record, i).text);
    if (!number) continue;
    if (last && *number != *last + 1) return false;
    last = number;
    --least;
  }
  return least <= 0;
}

// The first of the sampled lines that has no text in the leftmost column of values. A bad cell
// further along does not make a row into a header.
int64_t FirstRow(const Table& table, const Body& body) {
  const int64_t key = std::ranges::find(body.has_values, true) - body.has_values.begin();
  for (const int64_t row : body.rows) {
    // pandas writes ",0,1" above columns that have no names.
    const bool numbers_columns = row == body.rows[0] && table.At(row, 0).text.empty() &&
                                 table.filled(row) > 0 && table.Filled(row, 0).text == "0" &&
                                 CountsUp(table, row, body.width - 1);
    if (!numbers_columns && IsValue(table.At(row, key))) return row;
  }
  return body.rows[0];
}

// The highest of the lines of the rows' shape that stand together above the first row.
std::optional<int64_t> LineOfNames(const Table& table, const Body& body, int64_t first_row) {
  std::optional<int64_t> names;
  for (int64_t record = first_row - 1; record >= 0; --record) {
    if (IsCommented(table, record) || (table.filled(record) == 0 && !names)) continue;
    if (table.filled(record) == 0) break;
    if (table.source() == Table::kText && table.width(record) != body.width) break;
    // Above a single column, only the nearest line can be told from a title.
    if (body.width == 1) {
      const bool has_space = table.At(record, 0).text.find(' ') != std::string_view::npos;
      return has_space && record + 1 < first_row ? std::nullopt : std::optional(record);
    }
    if (2 * table.filled(record) >= body.width + (body.width > 2 ? 1 : 0)) names = record;
  }
  return names;
}

}  // namespace

std::optional<Header> HeaderForPositions(const Table& table, const std::vector<int64_t>& columns) {
  const Body body = SampleRows(table);
  if (body.rows.empty()) return std::nullopt;
  const int64_t first_row = FirstRow(table, body);
  Header header = {.record = first_row - 1, .absent = true};
  if (const std::optional<int64_t> names = LineOfNames(table, body, first_row)) {
    header = ReadNames(table, *names);
    header.doubtful = CountValues(table, *names) > 0;
  } else {
    header.doubtful =
        body.width > 1 && CountsUp(table, first_row, std::max<int64_t>(2, body.width - 1));
  }
  header.width = body.width;
  if (header.absent) header.names.resize(body.width);
  const auto found = [&](int64_t column) { return column < body.width; };
  const auto confirmed = [&](int64_t column) { return found(column) && body.has_values[column]; };
  // A wrong delimiter leaves values joined or cuts text apart, which adds columns of text.
  header.merit = {std::ranges::count_if(columns, confirmed),
                  1,
                  std::ranges::count_if(columns, found),
                  std::ranges::count(body.has_values, true) > 0,
                  -std::ranges::count(body.has_text, true),
                  std::ssize(body.rows),
                  body.width > 1};
  return header;
}

}  // namespace motes::data
