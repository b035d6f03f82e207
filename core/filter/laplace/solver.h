// The Laplace approximation of a group's whole path (Durbin and Koopman 1997), in terms of its
// standard normal draws, so that the states' noise may be singular. It finds the draws that
// maximise
//
//   Σ_rows log g(y | x) - Σ_moves |e|² / 2
//
// by Newton's method, with the moves linearised and each row's curvature made positive. A Newton
// step is a backward Riccati recursion and a forward pass, as in the iterated linear quadratic
// regulator.
//
// The recursion also gives the approximation as a Markov chain. Given the states x before a move,
// its draws are normal with a mean that is affine in x. And the log density of the rows after any
// point is about quadratic in the states there.
#ifndef CORE_FILTER_LAPLACE_SOLVER_H_
#define CORE_FILTER_LAPLACE_SOLVER_H_

#include <array>
#include <span>
#include <vector>

#include "core/engine/executor.h"
#include "core/filter/filter.h"
#include "core/filter/laplace/plan.h"

namespace motes {

// Not thread-safe.
class LaplaceSolver {
 public:
  // One kind of move, at each of its moments in the group.
  struct Stretch {
    Stretch(const LaplacePlan::Move& move, int states, int64_t most_moments);

    // Of the draws at a moment, given the states x: the mean is e + step + gains (x - states), and
    // the precision is L D L'. These are rows of the gains, then `step`, then L with 1 / D on its
    // diagonal.
    double* PolicyAt(int64_t moment) { return &policies[moment * policy_size]; }
    const double* PolicyAt(int64_t moment) const { return &policies[moment * policy_size]; }

    const LaplacePlan::Move& move;
    int64_t first = 0, count = 0;  // the group's moments
    // The states before each moment and after the last, and then the draws; the same for a trial.
    Columns path, trial;
    Columns tangent;  // see LaplacePlan::Move::tangent; if it is affine, at states and draws of 0
    size_t policy_size = 0;
    std::vector<double> policies;
    FormulaRunner tangent_runner;
    std::optional<FormulaRunner> value_runner;
  };

  // The arguments must outlive the solver.
  LaplaceSolver(const LaplacePlan& plan, const Executor& executor);

  // Stops when a Newton step would gain less than `tolerance`. Returns false if it found no path on
  // which the rows have a density above zero; nothing else may then be read.
  bool Solve(const FilterRun& run, int group, double tolerance);
  // The first row of no density, after a failure.
  int64_t failed_row() const { return failed_row_; }

  // Whether the model has one state, and no move has several draws.
  bool CanAverage() const;
  // After Solve. Gives each row the mean of its slope and curvature over the approximation, in
  // place of those at the mode: one step towards the variational Gaussian (Opper and Archambeau
  // 2009). Where the rows are skewed, that guides particles several times as well.
  void Average();

  const std::array<Stretch, 3>& stretches() const { return stretches_; }
  // The place of a row in the path of the steps.
  int64_t PointOf(int64_t row) const { return timeline_.StepsTo(row).end - stretches_[2].first; }
  // At the mode, for a row of the group: entry `index` of LaplacePlan::observe.
  double Observed(int index, int64_t row) const { return densities_[index][row - rows_.begin]; }
  // The log density of the later rows is about s' d - d' S d / 2 plus a constant, where d is the
  // states less their mode. These are s, and then S row by row.
  const double* FutureOf(int64_t row) const {
    return &futures_[(row - rows_.begin) * states_ * (states_ + 1)];
  }

 private:
  void Linearize(Stretch& stretch);
  // Returns the objective, which is never NaN.
  double Try(double length, bool first);
  void Advance(Stretch& stretch, double length, bool first);
  void MoveExactly(Stretch& stretch, int64_t moment);
  double Observe();
  // At `at_rows_`, into `trial_densities_`.
  void EvaluateRows();
  void FindSds();
  void MakeCurvaturesPositive();
  // Returns the gain that the Newton step expects.
  double GoBack();
  double GoBack(Stretch& stretch, int64_t& row);
  double GoBackOne(Stretch& stretch, int64_t& row);
  void TakeInRow(int64_t row);

  const LaplacePlan& plan_;
  const Timeline& timeline_;
  const Executor& executor_;
  const int states_;
  std::array<Stretch, 3> stretches_;
  FormulaRunner observe_;
  int group_ = 0;
  Range rows_;
  int64_t failed_row_ = 0;
  Columns at_rows_, densities_, trial_densities_, lanes_;
  std::vector<double*> arguments_, results_;
  std::vector<double> futures_, future_, scratch_, sds_;
};

}  // namespace motes

#endif  // CORE_FILTER_LAPLACE_SOLVER_H_
