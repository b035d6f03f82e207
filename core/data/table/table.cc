#include "core/data/table/table.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"

namespace motes::data {

Table::Stored Table::Store(std::string_view text) {
  text = Trim(text);
  const Stored stored{text_.size(), static_cast<uint32_t>(text.size())};
  text_ += text;
  return stored;
}

void Table::Add(int64_t column, Stored text, Cell::Kind kind) {
  if (text.size == 0 && kind != Cell::kQuoted) return;
  entries_.push_back({text.offset, kind, text.size, static_cast<uint32_t>(column)});
}

void Table::Add(int64_t column, std::string_view text, Cell::Kind kind) {
  Add(column, Store(text), kind);
}

int64_t Table::EndRecord(int64_t line, int64_t width) {
  const auto begin = entries_.begin() + open_record_begin_;
  records_.push_back({open_record_begin_, line, static_cast<uint32_t>(entries_.end() - begin),
                      static_cast<uint32_t>(width)});
  open_record_begin_ = static_cast<int64_t>(entries_.size());
  if (!std::ranges::is_sorted(begin, entries_.end(), {}, &Entry::column)) {
    std::ranges::sort(begin, entries_.end(), {}, &Entry::column);
  }
  const auto twice = std::ranges::adjacent_find(begin, entries_.end(), {}, &Entry::column);
  return twice == entries_.end() ? int64_t{-1} : twice->column;
}

void Table::MakeLastRecordFirst() {
  std::rotate(records_.begin(), records_.end() - 1, records_.end());
}

void Table::KeepLine(std::string_view line) {
  constexpr int64_t kMostLines = 2100;
  constexpr size_t kLongestLine = 2000;
  if (records() <= kMostLines) lines_.emplace_back(line.size() <= kLongestLine ? line : "");
}

std::string_view Table::Line(int64_t record) const {
  return record < std::ssize(lines_) ? std::string_view(lines_[record]) : "";
}

void Table::Replace(int64_t record, int64_t column, Stored text, Cell::Kind kind) {
  const auto begin = entries_.begin() + records_[record].begin;
  const auto end = begin + filled(record);
  const auto found = std::ranges::lower_bound(begin, end, column, {}, &Entry::column);
  if (found == end || found->column != column) return;
  *found = {text.offset, kind, text.size, found->column};
}

void Table::MarkCodes(const std::function<bool(std::string_view)>& is_code) {
  for (Entry& entry : entries_) {
    if (entry.kind == Cell::kNumber || entry.kind == Cell::kDate) continue;
    if (is_code(CellOf(entry).text)) entry.kind = Cell::kCode;
  }
}

Cell Table::CellOf(const Entry& entry) const {
  return {std::string_view(text_.data() + entry.offset, entry.size), entry.kind, entry.column};
}

Cell Table::Filled(int64_t record, int64_t i) const {
  return CellOf(entries_[records_[record].begin + i]);
}

int64_t Table::FilledWidth(int64_t record) const {
  return filled(record) == 0 ? 0 : Filled(record, filled(record) - 1).column + 1;
}

Cell Table::At(int64_t record, int64_t column) const {
  const auto begin = entries_.begin() + records_[record].begin;
  const auto end = begin + filled(record);
  if (column < filled(record) && begin[column].column == column) return CellOf(begin[column]);
  const auto found = std::ranges::lower_bound(begin, end, column, {}, &Entry::column);
  return found != end && found->column == column ? CellOf(*found) : Cell{.column = column};
}

Cell Table::Covering(int64_t record, int64_t column) const {
  const Cell cell = At(record, column);
  if (!cell.text.empty() || merges_.empty()) return cell;
  const auto after = merges_.upper_bound({column, record});
  if (after == merges_.begin()) return cell;
  const auto& [start, last] = *std::prev(after);
  return start.first == column && record <= last ? At(start.second, column) : cell;
}

std::string Table::Place(int64_t record) const {
  if (line(record) == 0) return "";
  return absl::StrCat(source_ == kSheet ? "sheet row " : "line ", line(record));
}

std::string Table::Place(int64_t record, int64_t column) const {
  if (place_) return place_(record, column);
  if (source_ != kSheet) return Place(record);
  std::string letters;
  for (int64_t rest = column + 1; rest > 0; rest = (rest - 1) / 26) {
    letters.insert(letters.begin(), static_cast<char>('A' + (rest - 1) % 26));
  }
  return absl::StrCat("cell ", letters, line(record));
}

std::string Table::Excerpt(int64_t record) const {
  constexpr size_t kEnough = 200;
  std::string text;
  for (int64_t i = 0; i < filled(record) && text.size() < kEnough; ++i) {
    if (i > 0) text += delimiter_ == 0 ? ' ' : delimiter_;
    text += Filled(record, i).text;
  }
  return Quote(text);
}

}  // namespace motes::data
