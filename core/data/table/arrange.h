// Puts rows into their groups, and each group in order of time.
#ifndef CORE_DATA_TABLE_ARRANGE_H_
#define CORE_DATA_TABLE_ARRANGE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/cells/column.h"
#include "core/data/request.h"
#include "core/data/series.h"

namespace motes::data {

struct Grouping {
  std::vector<std::string> labels;  // in order of first appearance
  std::vector<int64_t> of_row;      // indexes `labels`
};

// Labels are text: "01" and "1" are two groups. Refuses a row with no label.
absl::StatusOr<Grouping> ReadGroupColumn(const Column& column, Remarks& remarks,
                                         const std::string& noun = "group");

// Sorts a series whose columns and times are in the file's order, and sets its groups. If it has no
// times, each group's rows are given 1, 2, and so on.
void Arrange(const Grouping& grouping, Series& series, Remarks& remarks);

void NoteRepeatedTimes(const Series& series, Remarks& remarks);

// The label in a cell that is not empty. A typed 1.0 is the label 1.
std::string LabelOf(const Cell& cell);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_ARRANGE_H_
