// The statistics of a whole series by which a likelihood-free fit compares simulated data with the
// observed.
#ifndef CORE_LANGUAGE_SUMMARIES_H_
#define CORE_LANGUAGE_SUMMARIES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

struct SummaryForm {
  // An observation, which is read by the kGuide leaf of its place in `cells`.
  struct Cell {
    int column = 0;
    int64_t row = 0;
  };

  Graph graph;
  std::vector<Cell> cells;
  std::vector<std::string> names;
  std::vector<NodeId> values;
};

// For each of Model::columns, the rows at which it has a value, in order.
using PresentRows = std::vector<std::vector<int64_t>>;

// Those that the model declares, or else some for each observed column. The error has the line and
// the cause.
absl::StatusOr<SummaryForm> CompileSummaries(const Model& model, const PresentRows& present);

}  // namespace motes

#endif  // CORE_LANGUAGE_SUMMARIES_H_
