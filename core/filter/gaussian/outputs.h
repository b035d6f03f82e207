// The states and outputs of a model under a normal belief. One that is affine in the states is
// normal. Any other is summarised over 4,096 fixed points: a fine grid if it reads one state, and
// otherwise a sequence of low discrepancy, which is good to about 1% of its sd.
#ifndef CORE_FILTER_GAUSSIAN_OUTPUTS_H_
#define CORE_FILTER_GAUSSIAN_OUTPUTS_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/filter/gaussian/linearizer.h"

namespace motes {

// Immutable.
class OutputsPlan {
 public:
  // `graph`, a copy of the model's, and `bound` must outlive the plan.
  OutputsPlan(Graph& graph, const BoundModel& bound);

 private:
  friend class Outputs;

  struct Nonlinear {
    std::vector<int> states;  // that it reads
    std::unique_ptr<const Formula> formula;
  };

  std::map<int, Nonlinear> nonlinear_;  // by entry of Model::reported
  std::optional<LinearizerPlan> affine_;
  std::vector<double> levels_;
};

// Not thread-safe.
class Outputs {
 public:
  // `plan` must outlive this.
  explicit Outputs(const OutputsPlan& plan);

  void Start(const FilterRun& run);

  std::vector<Summary> Summarize(int64_t row, const Belief& belief, std::span<const int> reported);
  // As Filter::Covariance. NaN for an output that is not affine.
  std::vector<double> Covariance(int64_t row, const Belief& belief, std::span<const int> reported);

 private:
  Summary Integrate(int64_t row, const Belief& belief, int entry);

  const OutputsPlan& plan_;
  Linearizer affine_;
  std::map<int, FormulaRunner> runners_;
  Summarizer summarizer_;
  Columns points_;  // a column for the values, then one for each state that is read
};

// Fills a column for each of the chosen states, which are in order, with draws from their
// distribution. Those of a diffuse state are NaN.
void DrawFrom(const Belief& belief, std::span<const int> states, RandomLanes& random,
              std::span<double* const> columns, int64_t count);

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_OUTPUTS_H_
