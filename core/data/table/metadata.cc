#include "core/data/table/metadata.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "core/data/cells/date.h"
#include "core/data/table/comments.h"

namespace motes::data {
namespace {

constexpr int64_t kMostLines = 100;
// This many records, from the first row on, show whether a column holds values.
constexpr int64_t kSample = 20;

// Whether the cell is a value, or an attempt at one.
bool OpensRow(const Cell& cell) {
  return !cell.text.empty() &&
         (cell.kind == Cell::kFault || absl::ascii_isdigit(cell.text[0]) || IsValue(cell));
}

bool MostlyOpensRows(const Table& table, int64_t first_row, int64_t column) {
  int64_t balance = 0;
  for (int64_t row = first_row; row < std::min(table.records(), first_row + kSample); ++row) {
    if (table.filled(row) > 1) balance += OpensRow(table.At(row, column)) ? 1 : -1;
  }
  return balance > 0;
}

// What a line has in the columns that the model reads as numbers.
struct Contents {
  bool words = false;    // or a date
  bool numbers = false;  // or the mark of a missing one, or something like "<5"
};

Contents Examine(const Table& table, int64_t record, const std::vector<int64_t>& columns) {
  Contents contents;
  for (const int64_t column : columns) {
    const Cell cell = table.At(record, column);
    if (cell.text.empty()) continue;
    const bool has_digit = std::ranges::any_of(cell.text, absl::ascii_isdigit);
    const bool has_letter = std::ranges::any_of(cell.text, absl::ascii_isalpha);
    const bool numeric = IsValue(cell) || cell.kind == Cell::kFault || (has_digit && !has_letter);
    (numeric && !ParseDate(cell.text) ? contents.numbers : contents.words) = true;
  }
  return contents;
}

}  // namespace

int64_t EndOfMetadata(const Table& table, const Header& header, const ColumnPlaces& places) {
  const int64_t begin = header.record + 1;
  const bool timed = places.time != kNoColumn;
  if (header.absent || header.names.size() < 2) return begin;
  const int64_t key = timed                             ? places.time
                      : table.source() == Table::kSheet ? table.Filled(header.record, 0).column
                                                        : 0;
  // If the key is itself an observation, a word there is more likely a bad cell.
  if (!timed && std::ranges::count(places.values, key) > 0) return begin;
  std::vector<int64_t> columns = places.Numeric();
  std::erase(columns, key);

  int64_t end = begin, end_of_text = begin, text_lines = 0;
  bool any_words = false;
  int64_t record = begin;
  for (; record < std::min(table.records(), begin + kMostLines); ++record) {
    if (table.filled(record) == 0 || IsCommented(table, record)) continue;
    if (OpensRow(table.At(record, key))) break;
    const Contents contents = Examine(table, record, columns);
    // A row that has only lost its time has no words to say what it describes.
    if (contents.numbers && table.At(record, key).text.empty()) return timed ? end_of_text : begin;
    any_words |= contents.words;
    end = record + 1;
    if (contents.numbers) continue;
    ++text_lines;
    end_of_text = end;
  }
  if (record == table.records() || !MostlyOpensRows(table, record, key)) return begin;
  if (!timed && !any_words) return begin;
  return text_lines >= 2 ? end : end_of_text;
}

}  // namespace motes::data
