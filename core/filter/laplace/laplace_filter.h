// The Kalman filter of the linear Gaussian model that a LaplaceSolver finds: the moves are
// linearised at the most probable path, and each row's log density is its quadratic there. The sum
// of the increments is Laplace's approximation of the log-likelihood.
#ifndef CORE_FILTER_LAPLACE_LAPLACE_FILTER_H_
#define CORE_FILTER_LAPLACE_LAPLACE_FILTER_H_

#include <optional>
#include <vector>

#include "core/filter/gaussian/gaussian_filter.h"
#include "core/filter/laplace/solver.h"

namespace motes {

class LaplaceFilter final : public GaussianFilter {
 public:
  // The arguments must outlive the filter.
  LaplaceFilter(const LaplacePlan& plan, const OutputsPlan& outputs, const Executor& executor)
      : GaussianFilter(plan.bound, outputs, executor), plan_(plan), solver_(plan, executor) {}

 private:
  void Begin(const FilterRun& run) override;
  std::optional<Collapse> MoveTo(int64_t row, int group, Belief& belief) override;
  RowEstimate Update(int64_t row) override;

  void Move(const LaplaceSolver::Stretch& stretch, int64_t moment, Belief& belief);
  Collapse FailureAt(int64_t row) const;

  const LaplacePlan& plan_;
  LaplaceSolver solver_;
  int solved_group_ = -1;
  LinearMap map_;
  Belief next_;
  std::vector<double> factors_, scores_, direction_;
  std::vector<LinearMap::Entry> entries_;
};

}  // namespace motes

#endif  // CORE_FILTER_LAPLACE_LAPLACE_FILTER_H_
