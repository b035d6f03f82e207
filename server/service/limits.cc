#include "server/service/limits.h"

#include <algorithm>
#include <vector>

#include "core/job/rows.h"

namespace motes::server {

double LeastOutputBytes(const Problem& problem) {
  const v1::JobSpec& spec = problem.spec;
  if (spec.has_fit())
    return 2.0 * sizeof(double) * std::max(spec.fit().chains(), 1) * spec.fit().iterations();
  if (spec.has_likelihood()) return 1.0 * sizeof(double) * spec.likelihood().replicates();
  if (spec.has_maximize() || spec.has_compare()) return 0;
  const absl::StatusOr<std::vector<int>> kept = KeptEntries(problem);
  const double rows = problem.series == nullptr ? spec.forecast().rows() : problem.series->rows();
  const double numbers = spec.has_filter() ? kNumbersPerSummary : 1;
  return kept.ok() ? rows * kept->size() * numbers * sizeof(double) : 0;
}

}  // namespace motes::server
