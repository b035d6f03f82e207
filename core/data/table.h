// The cells of a file, record by record, before anything is known of what they mean. Every format
// is read into one of these. Empty cells take no space.
#ifndef CORE_DATA_TABLE_H_
#define CORE_DATA_TABLE_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace motes::data {

struct Cell {
  enum Kind : uint8_t {
    kText,
    kQuoted,  // text that stood in quotes, which may be empty
    kNumber,  // a number by the format's own types, spelled as in C
    kDate,    // a date by the format's own types, spelled as in ISO 8601
    kFault,   // no value: the text says what stands in its place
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
};

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_H_
