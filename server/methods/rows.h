// The per-row part of a result: which quantities it has, and how it is cut into events.
#ifndef SERVER_METHODS_ROWS_H_
#define SERVER_METHODS_ROWS_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "motes/v1/job.pb.h"
#include "server/methods/problem.h"

namespace motes::server {

// The entries of Model::reported that the spec's `keep` names, in the model's order; with no
// `keep`, all of them.
absl::StatusOr<std::vector<int>> KeptEntries(const Problem& problem);

// The names of the kept entries, of the groups, and of the time and group columns.
v1::Names NameRows(const BoundModel& bound, std::span<const int> kept);

// The events for rows `begin` to `end` - 1, with their times, dates and group labels. `fill` adds
// the other columns of each run of rows, which take about `numbers_per_row`.
std::vector<v1::Event> RowEvents(
    const Series& series, int64_t begin, int64_t end, size_t numbers_per_row,
    absl::FunctionRef<void(int64_t begin, int64_t end, v1::Result& columns)> fill);

}  // namespace motes::server

#endif  // SERVER_METHODS_ROWS_H_
