#include "core/data/table/commented_rows.h"

#include "absl/strings/ascii.h"
#include "core/data/cells/text.h"
#include "core/data/table/comments.h"
#include "core/data/table/header.h"

namespace motes::data {
namespace {

// A spreadsheet's #N/A, #DIV/0! and #NAME?, or #### for a cell too narrow to show its number.
bool IsSpreadsheetError(std::string_view text, bool in_row) {
  return text.size() > 3 && (absl::ascii_isupper(text[1]) || text[1] == '#') &&
         text.find_first_of(" abcdefghijklmnopqrstuvwxyz") == std::string_view::npos &&
         (text[1] != '#' || in_row) &&
         (text == "#N/A" || text.find_last_of("!?#") == text.size() - 1);
}

}  // namespace

CommentedRows::CommentedRows(const Table& table, const Margins& margins, int64_t begin, int64_t end,
                             bool first_is_numeric)
    : table_(table), margins_(margins) {
  int64_t first_marked = begin;
  while (first_marked < end && !AfterMarks(first_marked)) ++first_marked;
  if (first_marked == end) return;
  for (int64_t record = begin; record < end; ++record) {
    if (!margins.HoldsData(record)) continue;
    const Cell first = table.At(record, 0);
    if (!first_is_numeric) first_cells_.insert(first.text);
    if (AfterMarks(record)) continue;
    ++unmarked_;
    unmarked_values_ += IsValue(first) ? 1 : 0;
  }
  int64_t hashes = 0;
  bool any_hidden = false;
  for (int64_t record = first_marked; record < end; ++record) {
    if (!table.At(record, 0).text.starts_with('#') || !margins.HoldsData(record)) continue;
    ++hashes;
    any_hidden |= unmarked_ > 0 && HidesOrdinaryCell(record);
  }
  hash_starts_labels_ = !first_is_numeric && !any_hidden && hashes > unmarked_;
}

std::optional<std::string_view> CommentedRows::AfterMarks(int64_t record) const {
  const Cell first = table_.At(record, 0);
  const size_t marks = first.kind == Cell::kText ? CommentMarks(first.text) : 0;
  if (marks == 0) return std::nullopt;
  return Trim(first.text.substr(marks));
}

bool CommentedRows::HidesOrdinaryCell(int64_t record) const {
  const std::string_view rest = AfterMarks(record).value_or("");
  if (rest.empty()) return false;
  // Where labels start with '#', a row is commented out by a second one.
  if (first_cells_.contains(rest) ||
      first_cells_.contains(Trim(table_.At(record, 0).text.substr(1)))) {
    return true;
  }
  return unmarked_ > 0 && unmarked_values_ == unmarked_ && IsValue({.text = rest});
}

bool CommentedRows::IsComment(int64_t record) const {
  const std::optional<std::string_view> rest = AfterMarks(record);
  if (!rest) return false;
  const std::string_view text = table_.At(record, 0).text;
  if (HidesOrdinaryCell(record)) return true;
  const bool holds_data = margins_.HoldsData(record);
  if (!text.starts_with('#')) {
    // The other marks are less usual, so they need a space after them and a line that is no row.
    const size_t marks = CommentMarks(text);
    const bool spaced = marks < text.size() ? text[marks] == ' ' : table_.delimiter() == ' ';
    return spaced && !holds_data && table_.source() == Table::kText;
  }
  if (IsSpreadsheetError(text, holds_data)) return false;
  return !hash_starts_labels_ || !holds_data;
}

bool CommentedRows::IsDoubtfulLabel(int64_t record) const {
  return hash_starts_labels_ && unmarked_ > 0 && AfterMarks(record).has_value();
}

bool HidesRow(const Table& table, int64_t record, int64_t width) {
  const std::string_view first = table.At(record, 0).text;
  const std::string_view rest = Trim(first.substr(CommentMarks(first)));
  const int64_t cells = table.width(record) - (rest.empty() && table.delimiter() == ' ' ? 1 : 0);
  const int64_t values = CountValues(table, record) + (!rest.empty() && IsValue({.text = rest}));
  return cells == width && 2 * values >= cells;
}

}  // namespace motes::data
