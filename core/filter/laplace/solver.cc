#include "core/filter/laplace/solver.h"

#include <Eigen/Dense>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engine/plan.h"
#include "core/filter/gaussian/belief.h"

namespace motes {
namespace {

constexpr int kMostIterations = 60, kMostHalvings = 30;

int64_t MostMoments(const LaplacePlan& plan, Sequence sequence) {
  int64_t most = 0;
  for (int group = 0; group < plan.bound.series().groups.size(); ++group)
    most = std::max(most, plan.bound.plan().timeline.OfGroup(sequence, group).size());
  return most;
}

int DensityColumns(const LaplacePlan& plan) {
  return static_cast<int>((plan.observed.size() + 1) * (plan.observed.size() + 2) / 2);
}

// The commonest case has loops of its own, which keep their numbers in registers.
bool IsScalar(const LaplaceSolver::Stretch& stretch, int states) {
  return states == 1 && stretch.move.draws.size() == 1 && stretch.move.slopes.size() == 2 &&
         stretch.move.affine;
}

void AdvanceOne(LaplaceSolver::Stretch& stretch, double length, bool first) {
  double state = stretch.trial[0][0];
  for (int64_t t = 0; t < stretch.count; ++t) {
    const double* policy = stretch.PolicyAt(t);
    const double gain = first ? 0 : policy[0],
                 offset = first
                              ? 0
                              : stretch.path[1][t] + length * policy[1] - gain * stretch.path[0][t];
    const double a = stretch.tangent[1][t], b = stretch.tangent[2][t];
    stretch.trial[1][t] = offset + gain * state;
    stretch.trial[0][t + 1] = state = stretch.tangent[0][t] + b * offset + (a + b * gain) * state;
  }
}

// Replaces the lower triangle of a positive definite matrix by L, with 1 / D on its diagonal, and
// each of the `width` columns of `right` by the solution.
inline void SolvePositive(double* matrix, int size, double* right, int width) {
  for (int k = 0; k < size; ++k) {
    const double inverse = matrix[k * size + k] = 1 / matrix[k * size + k];
    for (int i = size; --i > k;) {
      const double multiplier = matrix[i * size + k] * inverse;
      for (int j = k + 1; j <= i; ++j) matrix[i * size + j] -= multiplier * matrix[j * size + k];
      for (int c = 0; c < width; ++c) right[i * width + c] -= multiplier * right[k * width + c];
      matrix[i * size + k] = multiplier;
    }
  }
  for (int k = size; k-- > 0;) {
    for (int c = 0; c < width; ++c) right[k * width + c] *= matrix[k * size + k];
    for (int i = k + 1; i < size; ++i) {
      for (int c = 0; c < width; ++c)
        right[k * width + c] -= matrix[i * size + k] * right[i * width + c];
    }
  }
}

}  // namespace

LaplaceSolver::Stretch::Stretch(const LaplacePlan::Move& move, int states, int64_t most_moments)
    : move(move),
      path(states + std::ssize(move.draws), most_moments + 1),
      trial(states + std::ssize(move.draws), most_moments + 1),
      tangent(states + std::ssize(move.slopes), most_moments),
      policy_size(move.draws.size() * (states + 1 + move.draws.size())),
      policies(policy_size * most_moments + 1),
      tangent_runner(move.tangent->formula()) {
  if (move.value) value_runner.emplace(*move.value);
}

LaplaceSolver::LaplaceSolver(const LaplacePlan& plan, const Executor& executor)
    : plan_(plan),
      timeline_(plan.bound.plan().timeline),
      executor_(executor),
      states_(plan.states),
      stretches_{Stretch(plan.moves[0], states_, 1), Stretch(plan.moves[1], states_, 1),
                 Stretch(plan.moves[2], states_, MostMoments(plan, Sequence::kSteps))},
      observe_(plan.observe->formula()) {
  const int64_t rows = MostMoments(plan, Sequence::kRows);
  size_t size = states_;
  for (const LaplacePlan::Move& move : plan.moves)
    size = std::max(size, states_ + move.draws.size());
  at_rows_ = Columns(std::ssize(plan.observed), rows);
  densities_ = Columns(DensityColumns(plan), rows);
  trial_densities_ = Columns(DensityColumns(plan), rows);
  lanes_ = Columns(static_cast<int64_t>(size) + states_, kMaxLanes);
  future_.resize(states_ * (states_ + 1));
  futures_.resize(rows * future_.size() + 1);
  scratch_.resize(2 * size * (size + 1) + 1);
}

bool LaplaceSolver::Solve(const FilterRun& run, int group, double tolerance) {
  group_ = group;
  rows_ = timeline_.OfGroup(Sequence::kRows, group);
  observe_.Start(run.parameters, run.effects, std::nullopt);
  for (Stretch& stretch : stretches_) {
    const Range moments = timeline_.OfGroup(stretch.move.sequence, group);
    stretch.first = moments.begin;
    stretch.count = moments.size();
    stretch.tangent_runner.Start(run.parameters, run.effects, std::nullopt);
    if (stretch.value_runner) stretch.value_runner->Start(run.parameters, run.effects, group);
    for (int c = 0; c < states_ + stretch.move.draws.size(); ++c)
      std::fill_n(stretch.path[c], stretch.count + 1, 0);
    if (stretch.move.affine) Linearize(stretch);
  }
  double objective = Try(0, /*first=*/true);
  if (!std::isfinite(objective)) return false;
  for (int iteration = 0;; ++iteration) {
    for (Stretch& stretch : stretches_) {
      std::swap(stretch.path, stretch.trial);
      if (!stretch.move.affine) Linearize(stretch);
    }
    std::swap(densities_, trial_densities_);
    MakeCurvaturesPositive();
    const double gain = GoBack();
    if (!std::isfinite(gain) || executor_.Cancelled()) return false;
    if (gain < tolerance || iteration == kMostIterations) return true;
    double length = 1, found = Try(length, /*first=*/false);
    for (int halving = 0; found < objective + 0.1 * length * gain; ++halving) {
      if (halving == kMostHalvings) return true;
      found = Try(length /= 2, /*first=*/false);
    }
    objective = found;
  }
}

void LaplaceSolver::Linearize(Stretch& stretch) {
  if (stretch.count == 0) return;
  arguments_ = PointersTo(stretch.path, states_ + stretch.move.draws.size());
  stretch.move.tangent->AddData(group_, arguments_);
  stretch.tangent_runner.Run(stretch.first, arguments_,
                             PointersTo(stretch.tangent, states_ + stretch.move.slopes.size()),
                             stretch.count);
}

// The first path has every draw at 0.
double LaplaceSolver::Try(double length, bool first) {
  double squares = 0;
  const Stretch* before = nullptr;
  for (Stretch& stretch : stretches_) {
    for (int i = 0; i < states_; ++i)
      stretch.trial[i][0] = before == nullptr ? 0 : before->trial[i][before->count];
    if (IsScalar(stretch, states_)) {
      AdvanceOne(stretch, length, first);
    } else {
      Advance(stretch, length, first);
    }
    for (int j = 0; j < stretch.move.draws.size(); ++j)
      squares += Eigen::Map<const Eigen::VectorXd>(stretch.trial[states_ + j], stretch.count)
                     .squaredNorm();
    before = &stretch;
  }
  const double objective = Observe() - squares / 2;
  return std::isnan(objective) ? -HUGE_VAL : objective;
}

void LaplaceSolver::Advance(Stretch& stretch, double length, bool first) {
  const int n = states_, m = static_cast<int>(stretch.move.draws.size());
  const std::span<const LaplacePlan::Move::Slope> slopes = stretch.move.slopes;
  Columns &path = stretch.path, &trial = stretch.trial;
  for (int64_t t = 0; t < stretch.count; ++t) {
    const double* policy = stretch.PolicyAt(t);
    for (int j = 0; j < m; ++j, policy += n + 1) {
      double draw = path[n + j][t] + length * policy[n];
      for (int i = 0; i < n; ++i) draw += policy[i] * (trial[i][t] - path[i][t]);
      trial[n + j][t] = first ? 0 : draw;
    }
    if (!stretch.move.affine) {
      MoveExactly(stretch, t);
    } else {
      for (int i = 0; i < n; ++i) trial[i][t + 1] = stretch.tangent[i][t];
      for (int k = 0; k < slopes.size(); ++k)
        trial[slopes[k].row][t + 1] += stretch.tangent[n + k][t] * trial[slopes[k].column][t];
    }
  }
}

void LaplaceSolver::MoveExactly(Stretch& stretch, int64_t moment) {
  const size_t size = states_ + stretch.move.draws.size();
  results_.clear();
  for (int64_t c = 0; c < size + states_; ++c) results_.push_back(lanes_[c]);
  for (int64_t c = 0; c < size; ++c) std::fill_n(lanes_[c], kMaxLanes, stretch.trial[c][moment]);
  stretch.value_runner->Run(stretch.first + moment, std::span(results_).first(size),
                            std::span(results_).subspan(size), 1);
  for (int i = 0; i < states_; ++i) stretch.trial[i][moment + 1] = *results_[size + i];
}

double LaplaceSolver::Observe() {
  for (int k = 0; k < plan_.observed.size(); ++k) {
    const double* states = stretches_[2].trial[plan_.observed[k]];
    for (int64_t row = rows_.begin; row < rows_.end; ++row)
      at_rows_[k][row - rows_.begin] = states[PointOf(row)];
  }
  EvaluateRows();
  const std::span<const double> logs(trial_densities_[0], rows_.size());
  const double sum = Eigen::Map<const Eigen::VectorXd>(logs.data(), rows_.size()).sum();
  failed_row_ = rows_.begin;
  if (!std::isfinite(sum))
    failed_row_ += std::ranges::find_if(logs.first(logs.size() - 1),
                                        [](double log) { return !std::isfinite(log); }) -
                   logs.begin();
  return sum;
}

void LaplaceSolver::EvaluateRows() {
  arguments_ = PointersTo(at_rows_, plan_.observed.size());
  plan_.observe->AddData(group_, arguments_);
  observe_.Run(rows_.begin, arguments_, PointersTo(trial_densities_, DensityColumns(plan_)),
               rows_.size());
}

bool LaplaceSolver::CanAverage() const {
  return states_ == 1 && plan_.observed.size() == 1 &&
         std::ranges::all_of(plan_.moves, [](const auto& move) { return move.draws.size() <= 1; });
}

// Of the one state, at each point of the steps' path.
void LaplaceSolver::FindSds() {
  double variance = 0;
  for (const Stretch& stretch : stretches_) {
    sds_.resize(stretch.count + 1);
    sds_[0] = std::sqrt(variance);
    std::array<const double*, 2> slopes = {};  // by the state and by the draw
    for (int k = 0; k < stretch.move.slopes.size(); ++k)
      slopes[stretch.move.slopes[k].column] = stretch.tangent[1 + k];
    for (int64_t t = 0; t < stretch.count; ++t) {
      const double a = slopes[0] == nullptr ? 0 : slopes[0][t],
                   b = slopes[1] == nullptr ? 0 : slopes[1][t];
      const double* policy = stretch.PolicyAt(t);
      const double kept = b == 0 ? a : a + b * policy[0];
      variance = kept * kept * variance + (b == 0 ? 0 : b * b * policy[2]);
      sds_[t + 1] = std::sqrt(variance);
    }
  }
}

// The means are by the two-point Gauss-Hermite rule.
void LaplaceSolver::Average() {
  FindSds();
  const auto column = [&](Columns& columns, int index) {
    return Eigen::Map<Eigen::ArrayXd>(columns[index], rows_.size());
  };
  Eigen::ArrayXd slopes = Eigen::ArrayXd::Zero(rows_.size()), curvatures = slopes;
  for (const double side : {-1, 1}) {
    for (int64_t row = rows_.begin; row < rows_.end; ++row)
      at_rows_[0][row - rows_.begin] =
          stretches_[2].path[0][PointOf(row)] + side * sds_[PointOf(row)];
    EvaluateRows();
    if (!std::isfinite(column(trial_densities_, 0).sum())) return;
    slopes += column(trial_densities_, 1) / 2;
    curvatures += column(trial_densities_, 2) / 2;
  }
  if (!std::isfinite(slopes.sum() + curvatures.sum())) return;
  column(densities_, 1) = slopes;
  column(densities_, 2) = curvatures.max(0);
  GoBack();
}

// A direction in which a row's log density is convex counts as flat.
void LaplaceSolver::MakeCurvaturesPositive() {
  const int k = static_cast<int>(plan_.observed.size());
  const auto entry = [&](int i, int j) { return densities_[1 + k + i * (i + 1) / 2 + j]; };
  if (k == 1)
    std::ranges::for_each(std::span(entry(0, 0), rows_.size()),
                          [](double& x) { x = x > 0 ? x : 0; });
  if (k <= 1) return;
  Eigen::MatrixXd curvature(k, k);
  for (int64_t row = 0; row < rows_.size(); ++row) {
    for (int i = 0; i < k; ++i) {
      for (int j = 0; j <= i; ++j) curvature(i, j) = scratch_[i * k + j] = entry(i, j)[row];
    }
    FactorizeSemidefinite(std::span(scratch_).first(k * k), k);
    bool positive = true;
    for (int i = 0; i < k; ++i) positive &= scratch_[i * k + i] >= 0;
    if (positive) continue;
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(curvature);
    const Eigen::MatrixXd& axes = solver.eigenvectors();
    for (int i = 0; i < k; ++i) {
      for (int j = 0; j <= i; ++j)
        entry(i, j)[row] =
            axes.row(i).cwiseProduct(axes.row(j)).dot(solver.eigenvalues().cwiseMax(0));
    }
  }
}

double LaplaceSolver::GoBack() {
  std::ranges::fill(future_, 0);
  int64_t row = rows_.end;
  double gain = 0;
  for (size_t i = stretches_.size(); i-- > 0;)
    gain += IsScalar(stretches_[i], states_) && plan_.observed.size() == 1
                ? GoBackOne(stretches_[i], row)
                : GoBack(stretches_[i], row);
  return gain;
}

void LaplaceSolver::TakeInRow(int64_t row) {
  const int n = states_, k = static_cast<int>(plan_.observed.size());
  const int64_t place = row - rows_.begin;
  std::ranges::copy(future_, &futures_[place * future_.size()]);
  for (int i = 0, column = 1 + k; i < k; ++i) {
    const int a = plan_.observed[i];
    future_[a] += densities_[1 + i][place];
    for (int j = 0; j <= i; ++j, ++column) {
      const int b = plan_.observed[j];
      future_[n + b * n + a] = future_[n + a * n + b] += densities_[column][place];
    }
  }
}

// The same as GoBack, for x' = a x + b e.
double LaplaceSolver::GoBackOne(Stretch& stretch, int64_t& row) {
  double slope = future_[0], curvature = future_[1], gain = 0;
  for (int64_t t = stretch.count;;) {
    for (; row > rows_.begin && PointOf(row - 1) >= t; --row) {
      const int64_t place = row - 1 - rows_.begin;
      futures_[2 * place] = std::exchange(slope, slope + densities_[1][place]);
      futures_[2 * place + 1] = std::exchange(curvature, curvature + densities_[2][place]);
    }
    if (t-- == 0) break;
    const double a = stretch.tangent[1][t], b = stretch.tangent[2][t], draw = stretch.path[1][t];
    const double variance = 1 / (1 + b * b * curvature), pull = b * slope - draw;
    double* const policy = stretch.PolicyAt(t);
    policy[0] = -a * b * curvature * variance;
    policy[1] = pull * variance;
    policy[2] = variance;
    gain += pull * policy[1] / 2;
    slope = a * (slope + b * curvature * draw) * variance;
    curvature = a * a * curvature * variance;
  }
  future_ = {slope, curvature};
  return gain;
}

// With F the slopes by the states and the draws together, and s and S the future after the move,
// the future before it is what is left of the form q = F' s - (0, e), Q = F' S F + (0, 1) once the
// draws are at their best. `row` is one past the latest row that is not yet taken in.
double LaplaceSolver::GoBack(Stretch& stretch, int64_t& row) {
  const int n = states_, m = static_cast<int>(stretch.move.draws.size()), size = n + m,
            width = size + 1;
  const std::span<const LaplacePlan::Move::Slope> slopes = stretch.move.slopes;
  double* const future = future_.data();
  // The rows of S F and of Q, each followed by its entry of s or q.
  double *const half = scratch_.data(), *const form = half + n * width;
  double gain = 0;
  for (int64_t t = stretch.count;;) {
    for (; row > rows_.begin && PointOf(row - 1) >= t; --row) TakeInRow(row - 1);
    if (t-- == 0) break;
    std::fill_n(half, (n + size) * width, 0);
    const auto for_each_slope = [&](const auto& visit) {
      for (int k = 0; k < slopes.size(); ++k)
        visit(slopes[k].row, slopes[k].column, stretch.tangent[n + k][t]);
    };
    for_each_slope([&](int state, int column, double slope) {
      for (int i = 0; i < n; ++i) half[i * width + column] += future[n + state * n + i] * slope;
    });
    for (int i = 0; i < n; ++i) half[i * width + size] = future[i];
    for_each_slope([&](int state, int column, double slope) {
      for (int c = 0; c < width; ++c) form[column * width + c] += slope * half[state * width + c];
    });
    double *const policy = stretch.PolicyAt(t), *const precision = policy + m * (n + 1);
    for (int j = 0; j < m; ++j) {
      double* const own = form + (n + j) * width;
      for (int i = 0; i < n; ++i) policy[j * (n + 1) + i] = -own[i];
      policy[j * (n + 1) + n] = own[size] -= stretch.path[n + j][t];
      for (int l = 0; l <= j; ++l) precision[j * m + l] = own[n + l] + (l == j);
    }
    SolvePositive(precision, m, policy, n + 1);
    for (int j = 0; j < m; ++j) gain += form[(n + j) * width + size] * policy[j * (n + 1) + n] / 2;
    for (int i = 0; i < n; ++i) {
      double* const own = form + i * width;
      for (int j = 0; j < m; ++j) {
        for (int l = 0; l <= i; ++l) own[l] += own[n + j] * policy[j * (n + 1) + l];
        own[size] -= own[n + j] * policy[j * (n + 1) + n];
      }
      future[i] = own[size];
      for (int l = 0; l <= i; ++l) future[n + l * n + i] = future[n + i * n + l] = own[l];
    }
  }

  return gain;
}

}  // namespace motes
