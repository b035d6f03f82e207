#include "core/data/table/layout.h"

#include <algorithm>

#include "core/data/cells/text.h"
#include "core/data/table/comments.h"

namespace motes::data {
namespace {

// Some text, and the characters of its line that it covers.
struct Span {
  bool Overlaps(const Span& other) const { return begin < other.end && other.begin < end; }

  int64_t begin = 0;
  int64_t end = 0;
  std::string text;
};

// The pieces of `line` that stand at least `least_gap` spaces apart, without comment marks.
std::vector<Span> Pieces(std::string_view line, int64_t least_gap) {
  const size_t indent = std::min(line.find_first_not_of(' '), line.size());
  const size_t start = indent + CommentMarks(line.substr(indent));
  std::vector<Span> pieces;
  auto place = static_cast<int64_t>(start);
  for (const char c : line.substr(start)) {
    const bool continues_character = (static_cast<uint8_t>(c) & 0xC0) == 0x80;
    if (!continues_character) ++place;
    if (c == ' ') continue;
    const int64_t gap = pieces.empty() ? least_gap : place - 1 - pieces.back().end;
    if (gap >= least_gap) {
      pieces.push_back({.begin = place - 1});
    } else if (gap > 0) {
      pieces.back().text += ' ';
    }
    pieces.back().text += c;
    pieces.back().end = place;
  }
  return pieces;
}

// The extent of each column. Empty unless most rows have as many cells as the first, and no column
// reaches into the next.
std::vector<Span> StraightColumns(const Table& table, const std::vector<int64_t>& rows) {
  std::vector<Span> columns = Pieces(table.Line(rows[0]), 1);
  size_t alike = 0;
  for (const int64_t row : rows) {
    if (table.Line(row).find('\t') != std::string_view::npos) return {};
    const std::vector<Span> cells = Pieces(table.Line(row), 1);
    if (cells.size() != columns.size() || std::ssize(cells) != table.width(row)) continue;
    ++alike;
    for (size_t i = 0; i < cells.size(); ++i) {
      columns[i].begin = std::min(columns[i].begin, cells[i].begin);
      columns[i].end = std::max(columns[i].end, cells[i].end);
    }
  }
  const auto overlap = [](const Span& left, const Span& right) { return left.end > right.begin; };
  if (2 * alike <= rows.size() || std::ranges::adjacent_find(columns, overlap) != columns.end()) {
    return {};
  }
  return columns;
}

// The one column below `name`, if there is just one.
std::optional<size_t> ColumnBelow(const Span& name, const std::vector<Span>& columns) {
  const auto below = [&](const Span& column) { return column.Overlaps(name); };
  if (std::ranges::count_if(columns, below) != 1) return std::nullopt;
  return std::ranges::find_if(columns, below) - columns.begin();
}

// The names in a line. Words that are one space apart are one name, unless they cover several
// columns in a line that is otherwise padded.
std::vector<Span> Names(std::string_view line, const std::vector<Span>& columns) {
  std::vector<Span> phrases = Pieces(line, 2);
  if (phrases.size() < 2) return phrases;
  const std::vector<Span> words = Pieces(line, 1);
  std::vector<Span> names;
  for (const Span& phrase : phrases) {
    if (ColumnBelow(phrase, columns)) {
      names.push_back(phrase);
    } else {
      std::ranges::copy_if(words, std::back_inserter(names),
                           [&](const Span& word) { return word.Overlaps(phrase); });
    }
  }
  return names;
}

}  // namespace

bool IsPadded(std::string_view line) {
  line = Trim(line);
  line = Trim(line.substr(CommentMarks(line)));
  return line.find("  ") != std::string_view::npos || line.find('\t') != std::string_view::npos;
}

std::optional<std::vector<std::string>> AlignNames(const Table& table, int64_t record,
                                                   const std::vector<int64_t>& rows) {
  const std::string_view line = table.Line(record);
  if (table.delimiter() != ' ' || rows.empty() || line.find("  ") == std::string_view::npos ||
      line.find_first_of("\t\"") != std::string_view::npos ||
      std::ssize(Pieces(line, 2)) >= table.width(rows[0])) {
    return std::nullopt;
  }
  const std::vector<Span> columns = StraightColumns(table, rows);
  const std::vector<Span> names = Names(line, columns);
  std::vector<std::string> aligned(columns.size());
  size_t placed = 0;
  for (const Span& name : names) {
    const std::optional<size_t> column = ColumnBelow(name, columns);
    if (!column) continue;
    if (!aligned[*column].empty()) return std::nullopt;
    aligned[*column] = name.text;
    ++placed;
  }
  if (2 * placed <= names.size() || names.size() >= columns.size()) return std::nullopt;
  // A line with a word for every column is read word by word, unless it plainly skips the first.
  const bool skips_first = placed > 1 && placed == names.size() && aligned[0].empty();
  if (Pieces(line, 1).size() == columns.size() && !skips_first) return std::nullopt;
  return aligned;
}

}  // namespace motes::data
