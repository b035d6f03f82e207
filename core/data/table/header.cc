#include "core/data/table/header.h"

#include <algorithm>
#include <string_view>

#include "core/data/cells/date.h"
#include "core/data/cells/number.h"
#include "core/data/cells/text.h"
#include "core/data/table/comments.h"

namespace motes::data {
namespace {

// A comment may announce the names with one of these.
constexpr std::string_view kIntroductions[] = {
    "columns:", "fields:", "format:", "header:", "names:", "variables:"};

void RemoveCommentMarks(char delimiter, Header& header) {
  std::string& first = header.names[0];
  first = std::string(Trim(std::string_view(first).substr(CommentMarks(first))));
  const auto drop_if_empty = [&] {
    if (delimiter != ' ' || header.names.size() == 1 || !header.names[0].empty()) return;
    header.names.erase(header.names.begin());
    --header.width;
  };
  drop_if_empty();
  for (const std::string_view introduction : kIntroductions) {
    if (!FoldCase(header.names[0]).starts_with(introduction)) continue;
    header.names[0] = std::string(Trim(header.names[0].substr(introduction.size())));
    drop_if_empty();
  }
  for (std::string& name : header.names) {
    if (delimiter == ' ' && name.ends_with(',')) name.pop_back();
  }
}

}  // namespace

bool Header::Fits(const Table& table, int64_t other) const {
  if (table.source() != Table::kText) return true;
  return table.width(other) >= names.size() && table.FilledWidth(other) <= width;
}

int64_t Header::CountColumns() const {
  return absent ? width : std::ssize(names) - std::ranges::count(names, "");
}

Header ReadNames(const Table& table, int64_t record) {
  Header header{.record = record, .width = table.width(record)};
  header.names.resize(table.FilledWidth(record));
  for (int64_t i = 0; i < table.filled(record); ++i) {
    const Cell cell = table.Filled(record, i);
    header.names[cell.column] = cell.text;
  }
  if (table.source() != Table::kText || header.names.empty()) return header;
  const std::string& first = header.names[0];
  // A spreadsheet that saves a commented header again may put quotes around the mark.
  const bool has_marks = first.starts_with('#') && CommentMarks(first) < first.size();
  const bool is_percentage = first.starts_with('%') && table.delimiter() != ' ';
  if (has_marks || (IsCommented(table, record) && !is_percentage)) {
    RemoveCommentMarks(table.delimiter(), header);
  }
  return header;
}

bool IsValue(const Cell& cell) {
  if (cell.kind == Cell::kNumber || cell.kind == Cell::kDate || cell.kind == Cell::kCode) {
    return true;
  }
  return ParsePlainNumber(cell.text) || IsMissing(cell.text) || ParseNumber(cell.text, '.') ||
         ParseNumber(cell.text, ',') || ParseDate(cell.text);
}

int64_t CountValues(const Table& table, int64_t record) {
  int64_t values = 0;
  for (int64_t i = 0; i < table.filled(record); ++i) {
    values += IsValue(table.Filled(record, i)) ? 1 : 0;
  }
  return values;
}

}  // namespace motes::data
