// Tells rows that are commented out, such as "#1,2,40", from rows whose label starts with a '#'.
#ifndef CORE_DATA_TABLE_COMMENTED_ROWS_H_
#define CORE_DATA_TABLE_COMMENTED_ROWS_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "absl/container/flat_hash_set.h"
#include "core/data/table/margins.h"
#include "core/data/table/table.h"

namespace motes::data {

class CommentedRows {
 public:
  // Judges the records from `begin` to `end` - 1. `first_is_numeric` says that the model reads the
  // first column as numbers or dates. The arguments must outlive this.
  CommentedRows(const Table& table, const Margins& margins, int64_t begin, int64_t end,
                bool first_is_numeric);

  bool IsComment(int64_t record) const;

  // Whether the record is taken as a row though it starts with a '#', as other rows do not.
  bool IsDoubtfulLabel(int64_t record) const;

 private:
  // The first cell without its comment marks, if it has any.
  std::optional<std::string_view> AfterMarks(int64_t record) const;
  // Whether the first cell would be like the others if it had no marks.
  bool HidesOrdinaryCell(int64_t record) const;

  const Table& table_;
  const Margins& margins_;
  absl::flat_hash_set<std::string_view> first_cells_;  // of all rows, if any has marks
  int64_t unmarked_ = 0;
  int64_t unmarked_values_ = 0;
  bool hash_starts_labels_ = false;
};

// Whether a comment would be a row of `width` cells, most of them values, without its marks.
bool HidesRow(const Table& table, int64_t record, int64_t width);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_COMMENTED_ROWS_H_
