// Finds the record that names the columns, below any titles and comments.
#ifndef CORE_DATA_HEADER_H_
#define CORE_DATA_HEADER_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/data/names.h"
#include "core/data/table.h"

namespace motes::data {

// FindHeader looks at no more records than this.
inline constexpr int64_t kHeaderSearchRecords = 2000;

struct Header {
  // Whether a record has a cell for every name, and nothing beyond the header's last cell.
  bool Fits(const Table& table, int64_t other) const;

  int64_t record = 0;
  std::vector<std::string> names;  // for each column up to the last that has a name
  int64_t width = 0;               // counts unnamed columns at the end too
  bool has_row_names = false;      // rows start with a cell that the header lacks, as R writes them
  // How well the records below bear the header out. Of two ways to split a text, the greater wins.
  std::array<int64_t, 6> merit = {};
};

// Whether a cell could be a number, a date or a missing value, under some convention.
bool IsValue(const Cell& cell);

// Prefers the record that has the most wanted names with values below them, and failing that one
// that has only names, as many as the rows have cells. Empty if the table is.
std::optional<Header> FindHeader(const Table& table, const WantedNames& wanted);

}  // namespace motes::data

#endif  // CORE_DATA_HEADER_H_
