#include "core/data/formats/delimited.h"

#include <algorithm>
#include <string>

namespace motes::data {
namespace {

class Splitter {
 public:
  Splitter(std::string_view text, const Delimiter& delimiter)
      : text_(text), delimiter_(delimiter), table_(Table::kText, delimiter.character) {}

  Table Split(int64_t most_records) && {
    while (at_ < text_.size() && table_.records() < most_records) ReadRecord();
    return std::move(table_);
  }

 private:
  bool spaced() const { return delimiter_.character == ' '; }
  char Peek(size_t at) const { return at < text_.size() ? text_[at] : '\n'; }

  size_t SkipPadding(size_t at) const {
    while (Peek(at) == ' ' || (Peek(at) == '\t' && delimiter_.character != '\t')) ++at;
    return at;
  }

  bool EndsCell(size_t at) const {
    const char c = Peek(at);
    if (c == '\n') return true;
    if (!spaced()) return c == delimiter_.character;
    if (c != ' ') return c == '\t';
    return delimiter_.least_spaces == 1 || Peek(at + 1) == ' ' || Peek(at + 1) == '\t';
  }

  void ReadRecord() {
    const int64_t first_line = line_;
    const size_t begin = at_;
    is_comment_ = Peek(at_) == '#';
    int64_t width = 0;
    while (true) {
      at_ = SkipPadding(at_);
      if (Peek(at_) == '\n' && (spaced() || width == 0)) break;
      if (Peek(at_) != '"' || !(ReadQuoted(width, false) || ReadQuoted(width, true))) {
        ReadPlain(width);
      }
      ++width;
      if (Peek(at_) == '\n') break;
      ++at_;
    }
    table_.EndRecord(first_line, width);
    table_.KeepLine(text_.substr(begin, at_ - begin));
    ++at_;
    ++line_;
  }

  void ReadPlain(int64_t column) {
    const size_t begin = at_;
    while (!EndsCell(at_)) ++at_;
    table_.Add(column, text_.substr(begin, at_ - begin), Cell::kText);
  }

  // A quote inside quotes is doubled or, as R's write.table has it, follows a backslash.
  bool ReadQuoted(int64_t column, bool backslashes) {
    cell_.clear();
    size_t at = at_ + 1;
    for (;; ++at) {
      if (at >= text_.size() || (is_comment_ && text_[at] == '\n')) return false;
      if (text_[at] == (backslashes ? '\\' : '"') && Peek(at + 1) == '"') {
        ++at;
      } else if (text_[at] == '"') {
        break;
      }
      cell_ += text_[at];
    }
    const size_t end = EndsCell(at + 1) ? at + 1 : SkipPadding(at + 1);
    if (!EndsCell(end)) return false;
    // Alone on its line, "" is how pandas writes a missing value. Elsewhere it is an empty cell.
    if (!cell_.empty() || (column == 0 && Peek(end) == '\n')) {
      table_.Add(column, cell_, Cell::kQuoted);
    }
    line_ += std::count(cell_.begin(), cell_.end(), '\n');
    at_ = end;
    return true;
  }

  std::string_view text_;
  Delimiter delimiter_;
  Table table_;
  size_t at_ = 0;
  int64_t line_ = 1;
  bool is_comment_ = false;
  std::string cell_;
};

}  // namespace

Table SplitText(std::string_view text, const Delimiter& delimiter, int64_t most_records) {
  return Splitter(text, delimiter).Split(most_records);
}

}  // namespace motes::data
