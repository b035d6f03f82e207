#include "core/smooth/reporter.h"

#include <algorithm>

#include "core/engine/plan.h"

namespace motes {
namespace {

std::vector<NodeId> ValuesOf(const Model& model, std::span<const int> reported) {
  std::vector<NodeId> values;
  for (const int entry : reported) values.push_back(model.reported[entry].value);
  return values;
}

}  // namespace

Reporter::Reporter(const BoundModel& bound, std::span<const int> reported, int64_t points)
    : graph_(bound.model().graph),
      formula_(graph_, bound.plan().timeline, Sequence::kRows,
               LeavesOf(graph_, bound.model(), bound.plan().rings, 0),
               ValuesOf(bound.model(), reported)),
      runner_(formula_),
      storage_(reported.size(), points),
      columns_(PointersTo(storage_, reported.size())),
      summarizer_(points, bound.levels()) {}

const std::vector<double*>& Reporter::Report(int64_t row, const Cloud& cloud) {
  runner_.Run(row, cloud.columns(), columns_, cloud.size());
  return columns_;
}

std::vector<Summary> Reporter::Summarize(int64_t row, const Cloud& cloud,
                                         std::span<const double> weights) {
  std::ranges::copy(weights, summarizer_.weights());
  std::vector<Summary> summaries;
  for (const double* column : Report(row, cloud))
    summaries.push_back(summarizer_.Summarize(column));
  return summaries;
}

}  // namespace motes
