// One column of a table's data rows, and the errors that point into it.
#ifndef CORE_DATA_CELLS_COLUMN_H_
#define CORE_DATA_CELLS_COLUMN_H_

#include <cstdint>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "core/data/table/table.h"

namespace motes::data {

// A view: the table and the records must outlive it.
struct Column {
  int64_t rows() const { return static_cast<int64_t>(records.size()); }
  Cell operator[](int64_t row) const {
    return fills_merged ? table->Covering(records[row], index) : table->At(records[row], index);
  }

  // "row 5 (line 6), column 'flow'".
  std::string Place(int64_t row) const;
  // The place, the cell's text, and then `complaint`, such as "is not a number".
  absl::Status Refuse(int64_t row, const std::string& complaint) const;

  const Table* table = nullptr;
  std::span<const int64_t> records;
  int64_t index = 0;
  std::string name;
  // Whether a merged cell counts in every row that it covers. An observation counts only once.
  bool fills_merged = false;
  bool may_be_missing = false;  // whether the user's codes for a missing value apply
};

// Gathers bad cells, so that the user can mend several at once.
class BadCells {
 public:
  void Add(const Column& column, int64_t row, const std::string& complaint);
  // OK if there are none.
  absl::Status status() const;

 private:
  static constexpr int64_t kMostListed = 5;
  int64_t count_ = 0;
  std::string message_;
};

}  // namespace motes::data

#endif  // CORE_DATA_CELLS_COLUMN_H_
