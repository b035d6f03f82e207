// Tells the lines that frame a table (units below the header, notes and totals below the data)
// from rows with a bad cell. In doubt a line is data, so that it is refused and not lost.
#ifndef CORE_DATA_TABLE_MARGINS_H_
#define CORE_DATA_TABLE_MARGINS_H_

#include <cstdint>
#include <vector>

#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

class Margins {
 public:
  // The arguments must outlive this.
  Margins(const Table& table, const Header& header, const ColumnPlaces& places);

  // The first record after the header and any units, rules or metadata below it.
  int64_t BodyBegin() const;
  // The first record of the notes below the data, or the end of the table.
  int64_t BodyEnd(int64_t begin) const;

  // The first of the lines just above `record` that are set apart as the title of a table, or else
  // `record` itself.
  int64_t TitleAbove(int64_t record) const;

  // Whether the record has no cell under the header's names.
  bool IsEmpty(int64_t record) const;
  // Whether it has the shape of a row, with a value in a column that the model uses.
  bool HoldsData(int64_t record) const;

 private:
  bool IsUnits(int64_t record) const;
  bool IsNote(int64_t record, int64_t begin) const;
  bool IsSetApart(int64_t record, int64_t begin) const;
  bool RecursAbove(int64_t record, int64_t begin) const;
  bool ColumnHoldsValues(int64_t column) const;

  const Table& table_;
  const Header& header_;
  const std::vector<int64_t> numeric_;
  const int64_t metadata_end_;
  int64_t first_column_ = 0;  // the first that has a name
  int64_t first_row_ = -1;    // the first record that holds data, if any
};

// Whether the record is a rule, or has only units in brackets.
bool IsBracketedOrRule(const Table& table, int64_t record);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_MARGINS_H_
