// Finds a header whose cells are times, beside those that head the columns of labels.
#ifndef CORE_DATA_TABLE_WIDE_HEADER_H_
#define CORE_DATA_TABLE_WIDE_HEADER_H_

#include <optional>
#include <vector>

#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

struct WideHeader {
  bool IsLabelColumn(int64_t column) const {
    return column < times.front().column || column > times.back().column;
  }

  Header header;
  std::vector<Cell> times;   // at least two, from the left, without any decoration
  bool in_calendar = false;  // whether they are dates or years, and not just numbers in order
};

// Empty unless the first record with several values is such a header. A row of an ordinary table
// is not, since the line above it is just as wide.
std::optional<WideHeader> FindWideHeader(const Table& table, const WantedNames& wanted);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_WIDE_HEADER_H_
