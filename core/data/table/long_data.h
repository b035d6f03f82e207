// Long data has a row for each time and label. A series has a row for each time, and a column for
// each element of a vector over the labels.

#ifndef CORE_DATA_TABLE_LONG_DATA_H_
#define CORE_DATA_TABLE_LONG_DATA_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/request.h"

namespace motes::data {

// The columns that the file itself must have.
SeriesRequest FlatRequest(const SeriesRequest& request);

// Makes what was read for the flat request into what `request` asks for.
absl::Status Pivot(const SeriesRequest& request, Series& series);

// The place of each of a file's labels among those of an index. Refuses one that the index lacks.
absl::StatusOr<std::vector<int>> PlaceLabels(const SeriesRequest::Index& index,
                                             const std::vector<std::string>& labels);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_LONG_DATA_H_
