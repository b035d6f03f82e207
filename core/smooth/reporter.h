// Computes some entries of Model::reported for points that no filter holds. Not thread-safe.
#ifndef CORE_SMOOTH_REPORTER_H_
#define CORE_SMOOTH_REPORTER_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/formula.h"
#include "core/filter/filter.h"

namespace motes {

class Reporter {
 public:
  // For up to `points` at a time. `bound` must outlive the reporter.
  Reporter(const BoundModel& bound, std::span<const int> reported, int64_t points);

  void Start(const FilterRun& run) { runner_.Start(run.parameters, run.effects, run.group); }

  // A column for each entry, which lasts until the next call. The cloud has the model's own rings.
  const std::vector<double*>& Report(int64_t row, const Cloud& cloud);

  // The summaries under these weights, which add up to 1.
  std::vector<Summary> Summarize(int64_t row, const Cloud& cloud, std::span<const double> weights);

 private:
  Graph graph_;
  Formula formula_;
  FormulaRunner runner_;
  Columns storage_;
  std::vector<double*> columns_;
  Summarizer summarizer_;
};

}  // namespace motes

#endif  // CORE_SMOOTH_REPORTER_H_
