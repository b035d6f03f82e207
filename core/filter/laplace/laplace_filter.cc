#include "core/filter/laplace/laplace_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/plan.h"

namespace motes {
namespace {

// Of the objective. Differences of the likelihood need a mode that is all but exact.
constexpr double kTolerance = 1e-11;
// A reading that is flatter than this, for each unit of the states' precision, only tilts them.
constexpr double kFlattest = 1e-12;

}  // namespace

void LaplaceFilter::Begin(const FilterRun& run) {
  GaussianFilter::Begin(run);
  solved_group_ = -1;
}

Collapse LaplaceFilter::FailureAt(int64_t row) const {
  const std::vector<Score>& scores = bound().model().observe.scores;
  return {row, scores.empty() ? 0 : scores[0].site, /*invalid=*/true};
}

std::optional<Collapse> LaplaceFilter::MoveTo(int64_t row, int group, Belief& belief) {
  if (std::exchange(solved_group_, group) != group && !solver_.Solve(run(), group, kTolerance))
    return FailureAt(solver_.failed_row());
  const auto& [effects, start, steps] = solver_.stretches();
  if (row == bound().series().groups[group].begin) {
    belief = Belief(states_);
    Move(effects, 0, belief);
    Move(start, 0, belief);
  }
  const Range gap = bound().plan().timeline.StepsTo(row);
  for (int64_t step = gap.begin; step < gap.end; ++step) Move(steps, step - steps.first, belief);
  return std::nullopt;
}

void LaplaceFilter::Move(const LaplaceSolver::Stretch& stretch, int64_t moment, Belief& belief) {
  map_.values.resize(states_);
  map_.slopes.clear();
  map_.noise.clear();
  for (int i = 0; i < states_; ++i) map_.values[i] = stretch.path[i][moment + 1];
  for (int k = 0; k < stretch.move.slopes.size(); ++k) {
    const auto [row, column] = stretch.move.slopes[k];
    const double slope = stretch.tangent[states_ + k][moment];
    map_.values[row] +=
        slope * ((column < states_ ? belief.mean[column] : 0) - stretch.path[column][moment]);
    (column < states_ ? map_.slopes : map_.noise)
        .push_back({row, column < states_ ? column : column - states_, slope});
  }
  belief.Propagate(map_, next_, scratch_, belief.size() - states_);
  std::swap(belief, next_);
}

// With the curvature as L D L', the quadratic is a sum of terms c t - d t² / 2, each in one
// combination t of the states less their mode. Each is a reading of t.
RowEstimate LaplaceFilter::Update(int64_t row) {
  const int k = static_cast<int>(plan_.observed.size());
  factors_.resize(k * k);
  scores_.resize(k);
  for (int i = 0, column = 1 + k; i < k; ++i) {
    scores_[i] = solver_.Observed(1 + i, row);
    for (int j = 0; j <= i; ++j)
      factors_[i * k + j] = solver_.Observed(column++, row) * (i == j ? 1 + 1e-10 : 1);
  }
  FactorizeSemidefinite(factors_, k);
  double increment = solver_.Observed(0, row);
  for (int j = 0; j < k; ++j) {
    direction_.assign(belief_.size(), 0);
    entries_.clear();
    double mean = 0;
    for (int i = j; i < k; ++i) {
      const int state = plan_.observed[i];
      entries_.push_back({0, state, direction_[state] = i == j ? 1 : factors_[i * k + j]});
      mean += direction_[state] *
              (belief_.mean[state] - solver_.stretches()[2].path[state][solver_.PointOf(row)]);
      if (i > j) scores_[i] -= direction_[state] * scores_[j];
    }
    const double variance = belief_.Variance(entries_), c = scores_[j];
    const double d = std::fmax(factors_[j * k + j], variance > 0 ? kFlattest / variance : 0),
                 pull = c - d * mean;
    increment += mean * (c - d * mean / 2) +
                 (variance * pull * pull / (1 + d * variance) - std::log(1 + d * variance)) / 2;
    if (variance > 0) belief_.Condition(direction_, 1 / d, pull / d, scratch_);
  }
  return std::isfinite(increment) ? RowEstimate{row, increment} : Fail(FailureAt(row));
}

}  // namespace motes
