// The cells of a file, record by record, before anything is known of what they mean. Every format
// is read into one of these. Empty cells take no space.
#ifndef CORE_DATA_TABLE_TABLE_H_
#define CORE_DATA_TABLE_TABLE_H_

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace motes::data {

struct Cell {
  enum Kind : uint8_t {
    kText,
    kQuoted,  // text that stood in quotes, which may be empty
    kNumber,  // a number by the format's own types, spelled as in C
    kDate,    // a date by the format's own types, spelled as in ISO 8601
    kFault,   // no value: the text says what stands in its place
    kCode,    // one of the user's codes for a missing value
  };
  std::string_view text;  // trimmed
  Kind kind = kText;
  int64_t column = 0;
};

class Table {
 public:
  // In the last two, record 0 holds the names and every other record is data.
  enum Source { kText, kSheet, kJson, kColumns };

  // Text that the table holds, and that any number of cells may share.
  struct Stored {
    uint64_t offset = 0;
    uint32_t size = 0;
  };

  explicit Table(Source source, char delimiter = 0) : source_(source), delimiter_(delimiter) {}

  Stored Store(std::string_view text);
  // Adds a cell to the record being built, in any order of columns.
  void Add(int64_t column, Stored text, Cell::Kind kind);
  void Add(int64_t column, std::string_view text, Cell::Kind kind);
  // `line` is 0 if the format has no lines. `width` counts empty cells too. Returns a column that
  // was given two cells, or -1.
  int64_t EndRecord(int64_t line, int64_t width);
  // Moves the last record to the front, for formats whose names are known only at the end.
  void MakeLastRecordFirst();
  // Keeps the line of the record that has just ended as it was written, if it is near the top.
  void KeepLine(std::string_view line);
  // Changes a cell that is not empty.
  void Replace(int64_t record, int64_t column, Stored text, Cell::Kind kind);
  // Gives the kind kCode to the cells of text that `is_code` picks.
  void MarkCodes(const std::function<bool(std::string_view)>& is_code);
  // Records that the cell at `first` covers its column down to `last`.
  void Merge(int64_t column, int64_t first, int64_t last) { merges_[{column, first}] = last; }
  // For a table that was made from another: how to describe a cell, given its record and column.
  void PlaceCellsBy(std::function<std::string(int64_t, int64_t)> place) {
    place_ = std::move(place);
  }

  Source source() const { return source_; }
  char delimiter() const { return delimiter_; }  // ' ' for any white space; 0 if there is none
  int64_t records() const { return static_cast<int64_t>(records_.size()); }
  int64_t line(int64_t record) const { return records_[record].line; }
  int64_t width(int64_t record) const { return records_[record].width; }
  // The number of cells that are not empty, and the `i`th of them from the left.
  int64_t filled(int64_t record) const { return records_[record].filled; }
  Cell Filled(int64_t record, int64_t i) const;
  // One more than the column of the last cell that is not empty.
  int64_t FilledWidth(int64_t record) const;
  Cell At(int64_t record, int64_t column) const;
  // The same, but the lower part of a merged cell has its content too.
  Cell Covering(int64_t record, int64_t column) const;
  // The line that KeepLine kept, or nothing.
  std::string_view Line(int64_t record) const;

  // "line 6" or "sheet row 6"; empty if the format has no lines.
  std::string Place(int64_t record) const;
  // The same, but "cell B6" in a sheet.
  std::string Place(int64_t record, int64_t column) const;
  // The start of the record's text, in quotes.
  std::string Excerpt(int64_t record) const;

 private:
  struct Entry {
    uint64_t offset : 56;
    Cell::Kind kind : 8;
    uint32_t size;
    uint32_t column;
  };
  struct Record {
    int64_t begin;
    int64_t line;
    uint32_t filled;
    uint32_t width;
  };

  Cell CellOf(const Entry& entry) const;

  Source source_;
  char delimiter_;
  std::string text_;
  std::vector<Entry> entries_;
  std::vector<Record> records_;
  int64_t open_record_begin_ = 0;
  std::vector<std::string> lines_;
  std::map<std::pair<int64_t, int64_t>, int64_t> merges_;  // column and first record, to the last
  std::function<std::string(int64_t, int64_t)> place_;
};

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_TABLE_H_
