// What names the columns of a table, and how well the rows below bear that out.
#ifndef CORE_DATA_TABLE_HEADER_H_
#define CORE_DATA_TABLE_HEADER_H_

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "core/data/table/table.h"

namespace motes::data {

// The search for a header looks at no more records than this.
inline constexpr int64_t kHeaderSearchRecords = 2000;

struct Header {
  // Whether a record has a cell for every name, and nothing beyond the header's last cell.
  bool Fits(const Table& table, int64_t other) const;
  // The number of names; or of columns, if the header is absent.
  int64_t CountColumns() const;

  // If the header is `absent`, this is the record before the first row, and so may be -1.
  int64_t record = 0;
  std::vector<std::string> names;  // for each column up to the last that has a name
  int64_t width = 0;               // counts unnamed columns at the end too
  bool has_row_names = false;      // rows start with a cell that the header lacks, as R writes them
  bool absent = false;             // the file has only rows, whose columns are known by position
  bool aligned = false;  // it names only some columns, which are known by where the names stand
  // Whether it could be a remark or a row instead; if absent, whether the first row could be one.
  bool doubtful = false;
  // How well the records below bear the header out. Of two ways to split a text, the greater wins.
  // The first element counts the wanted columns that were found with values in them.
  std::array<int64_t, 7> merit = {};
};

// Takes the record's cells as names. NumPy and gnuplot put a comment's mark before the first.
Header ReadNames(const Table& table, int64_t record);

// Whether a cell could be a number, a date or a missing value, under some convention.
bool IsValue(const Cell& cell);

// How many of the record's cells are values, without counting the empty ones.
int64_t CountValues(const Table& table, int64_t record);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_HEADER_H_
