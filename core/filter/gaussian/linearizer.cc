#include "core/filter/gaussian/linearizer.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/language/forms/form.h"
#include "core/supervisor.h"

namespace motes {

LinearizerPlan::LinearizerPlan(Graph& graph, const Timeline& timeline, Sequence sequence,
                               const Nodes& nodes, Approximation approximation)
    : timeline_(timeline),
      sequence_(sequence),
      approximation_(approximation),
      states_(static_cast<int>(nodes.states.size())),
      values_(static_cast<int>(nodes.values.size())),
      extras_(static_cast<int>(nodes.extras.size())) {
  Workspace workspace(graph);
  std::vector<Action> requirements = nodes.actions;
  std::erase_if(requirements, [](const Action& action) { return action.kind == Action::kWeigh; });
  std::vector<NodeId> results = nodes.values;
  results.insert(results.end(), nodes.extras.begin(), nodes.extras.end());
  results.push_back(FailureOf(workspace, requirements).In(workspace));
  std::vector<NodeId> variables = nodes.states;
  std::vector<NodeId> draws = DrawsUnder(graph, results);
  const auto is_proper = [&](NodeId draw) { return std::ranges::count(nodes.diffuse, draw) == 0; };
  diffuse_ = static_cast<int>(std::ranges::stable_partition(draws, is_proper).size());
  variables.insert(variables.end(), draws.begin(), draws.end());
  draws_ = static_cast<int>(variables.size()) - states_;
  if (approximation == Approximation::kSigmaPoints) {
    const Linearity linearity(graph, variables);
    for (const NodeId value : nodes.values)
      affine_.push_back(linearity.FirstNonlinear(value) == kNoNode);
  } else {
    Differentiate(workspace, variables, results);
  }
  results_ = static_cast<int>(results.size());
  if (approximation != Approximation::kNone) {
    formula_ = std::make_unique<Formula>(graph, timeline, sequence, variables, results);
    return;
  }
  Substitution at_zero(workspace);
  for (const NodeId variable : variables) at_zero.Replace({workspace, variable}, 0);
  for (NodeId& result : results) result = at_zero({workspace, result}).In(workspace);
  shared_ = std::make_unique<SharedPlan>(graph, timeline, sequence, results);
}

void LinearizerPlan::Differentiate(Workspace& workspace, std::span<const NodeId> variables,
                                   std::vector<NodeId>& results) {
  Differentiator derivatives(workspace, variables);
  std::map<std::pair<int, int>, Expr> by_column;
  for (int row = 0; row < values_; ++row) {
    for (const auto& [column, slope] : derivatives.Of(results[row])) {
      if (!slope.Is(0)) by_column[{column, row}] = slope;
    }
  }
  for (const auto& [place, slope] : by_column) {
    const auto [column, row] = place;
    if (column < states_) {
      pattern_.slopes.push_back({row, column});
    } else {
      const bool proper = column < states_ + draws_ - diffuse_;
      (proper ? pattern_.noise : pattern_.diffuse).push_back({row, column - states_});
    }
    results.push_back(slope.In(workspace));
  }
}

double LinearizerPlan::work() const {
  const double variables = states_ + draws_;
  if (approximation_ != Approximation::kSigmaPoints) {
    return 30 + (formula_ ? 100 * formula_->work() : shared_->work()) + 2 * results_ +
           states_ * (pattern_.slopes.size() + draws_ * (2 + values_ / 16.0));
  }
  return 100 + (100 + 2 * variables) * formula_->work() +
         4 * variables * values_ * (states_ + values_);
}

Linearizer::Linearizer(const LinearizerPlan& plan)
    : plan_(plan),
      lanes_(plan.approximation_ == Approximation::kSigmaPoints
                 ? 1 + 2 * (plan.states_ + plan.draws_)
                 : 1),
      // Three matches the fourth moment of the normal, and no less keeps the centre's weight from
      // being negative.
      reach_(std::sqrt(std::max(3, plan.states_ + plan.draws_))),
      numbers_(plan.results_),
      map_(plan.pattern_) {
  map_.values.resize(plan.values_);
  if (plan.shared_) {
    shared_.emplace(*plan.shared_);
    for (int i = 0; i < plan.results_; ++i) {
      if (shared_->varies(i)) varying_.push_back(i);
    }
    return;
  }
  runner_.emplace(*plan.formula_);
  const int variables = plan.states_ + plan.draws_;
  storage_ = Columns(variables + plan.results_, lanes_);
  for (int i = 0; i < variables + plan.results_; ++i)
    (i < variables ? arguments_ : results_).push_back(storage_[i]);
}

void Linearizer::Start(const FilterRun& run) {
  shared_ ? shared_->Start(run.parameters, run.effects)
          : runner_->Start(run.parameters, run.effects, run.group);
  moments_ = MomentsOf(plan_.timeline_, plan_.sequence_, run.group);
  fixed_known_ = false;
}

const LinearMap& Linearizer::Linearize(int64_t moment, Belief& belief) {
  if (plan_.approximation_ != Approximation::kSigmaPoints) return At(moment, belief);
  Evaluate(moment, belief);
  Regress(belief);
  belief.AppendCoordinates(plan_.states_);
  return map_;
}

// The slopes S by the coordinates are F L, so back substitution gives those by the states, F.
const LinearMap& Linearizer::Near(int64_t moment, const Belief& belief) {
  if (plan_.approximation_ != Approximation::kSigmaPoints) return At(moment, belief);
  Evaluate(moment, belief);
  Regress(belief);
  const int states = plan_.states_, values = plan_.values_;
  std::vector<double> slopes(static_cast<size_t>(states) * values);
  for (const auto [row, column, slope] : map_.slopes)
    slopes[(column - belief.size()) * values + row] = slope;
  for (int k = states; k-- > 0;) {
    Supervisor::Poll();
    for (int i = k + 1; i < states; ++i) {
      const double loading = belief.loading(i, k);
      for (int row = 0; row < values && loading != 0; ++row)
        slopes[k * values + row] -= slopes[i * values + row] * loading;
    }
  }
  map_.slopes.clear();
  for (int place = 0; place < slopes.size(); ++place) {
    if (slopes[place] != 0) map_.slopes.push_back({place % values, place / values, slopes[place]});
  }
  return map_;
}

const LinearMap& Linearizer::At(int64_t moment, const Belief& belief) {
  if (!shared_) Evaluate(moment, belief);
  if (!shared_ || ReadShared(moment)) {
    const double* next = numbers_.data() + plan_.values_ + plan_.extras_ + 1;
    for (LinearMap::Entry& entry : map_.slopes) entry.value = *next++;
    for (LinearMap::Entry& entry : map_.noise) entry.value = *next++;
    for (LinearMap::Entry& entry : map_.diffuse) entry.value = *next++;
  }
  for (int i = 0; i < plan_.values_; ++i) map_.values[i] = numbers_[i];
  if (!shared_) return map_;
  for (const auto [row, column, slope] : map_.slopes)
    map_.values[row] += slope * belief.mean[column];
  return map_;
}

bool Linearizer::ReadShared(int64_t moment) {
  if (!varying_.empty() || !fixed_known_) shared_->Seek(moment, moments_);
  if (!std::exchange(fixed_known_, true)) {
    for (int i = 0; i < numbers_.size(); ++i) numbers_[i] = *shared_->At(i, moment);
    return true;
  }
  for (const int i : varying_) numbers_[i] = *shared_->At(i, moment);
  return !varying_.empty() && varying_.back() > plan_.values_ + plan_.extras_;
}

void Linearizer::Evaluate(int64_t moment, const Belief& belief) {
  for (int i = 0; i < plan_.states_; ++i)
    std::fill_n(arguments_[i], Padded(lanes_), belief.mean[i]);
  if (lanes_ > 1) PlaceSigmaPoints(belief);
  runner_->Run(moment, arguments_, results_, lanes_);
  for (size_t i = 0; i < numbers_.size(); ++i) numbers_[i] = results_[i][0];
}

// Lanes 2 j + 1 and 2 j + 2 lie on either side of the mean, along direction j.
void Linearizer::PlaceSigmaPoints(const Belief& belief) {
  const int states = plan_.states_;
  for (int j = 0; j < states; ++j) {
    const double distance = reach_ * std::sqrt(belief.coordinate_variance(j));
    for (int i = j; i < states && distance != 0; ++i) {
      arguments_[i][2 * j + 1] += distance * belief.loading(i, j);
      arguments_[i][2 * j + 2] -= distance * belief.loading(i, j);
    }
  }
  for (int j = states; j < arguments_.size(); ++j) {
    arguments_[j][2 * j + 1] = reach_;
    arguments_[j][2 * j + 2] = -reach_;
  }
}

// The odd part of each pair of points gives a slope, and the even part a noise. An affine value has
// no even part, whatever rounding makes of points that lie far apart.
void Linearizer::Regress(const Belief& belief) {
  const int states = plan_.states_, directions = lanes_ / 2, values = plan_.values_;
  const double weight = 1 / (reach_ * reach_);
  const auto odd = [&](int row, int j) {
    return (results_[row][2 * j + 1] - results_[row][2 * j + 2]) / (2 * reach_);
  };
  const auto even = [&](int row, int j) {
    const double* y = results_[row];
    return plan_.affine_[row] ? 0 : (y[2 * j + 1] + y[2 * j + 2]) / 2 - y[0];
  };
  const auto add_column = [&](std::vector<LinearMap::Entry>& entries, int column, const auto& of) {
    for (int row = 0; row < values; ++row) {
      if (const double value = of(row); value != 0) entries.push_back({row, column, value});
    }
  };
  shifts_.assign(values, 0);
  for (int row = 0; row < values; ++row) {
    for (int j = 0; j < directions; ++j) shifts_[row] += weight * even(row, j);
    map_.values[row] = numbers_[row] + shifts_[row];
  }
  map_.slopes.clear();
  map_.noise.clear();
  for (int j = 0; j < states; ++j) {
    const double sd = std::sqrt(belief.coordinate_variance(j));
    if (sd != 0)
      add_column(map_.slopes, belief.size() + j, [&](int row) { return odd(row, j) / sd; });
  }
  int noises = 0;
  for (int j = states; j < directions; ++j)
    add_column(map_.noise, noises++, [&](int row) { return odd(row, j); });
  for (int j = 0; j < directions; ++j)
    add_column(map_.noise, noises++,
               [&](int row) { return (even(row, j) - shifts_[row]) / reach_; });
  const double centre = std::sqrt(std::max(0.0, 1 - directions * weight));
  add_column(map_.noise, noises, [&](int row) { return shifts_[row] * centre; });
}

}  // namespace motes
