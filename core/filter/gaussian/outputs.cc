#include "core/filter/gaussian/outputs.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/engine/plan.h"
#include "core/language/algebra/derivatives.h"

namespace motes {
namespace {

constexpr int64_t kPoints = 4096;
constexpr double kGridReach = 10;  // in standard deviations

}  // namespace

OutputsPlan::OutputsPlan(Graph& graph, const BoundModel& bound) : levels_(bound.levels()) {
  const Model& model = bound.model();
  LinearizerPlan::Nodes nodes = {.states = LeavesOf(graph, model, bound.plan().rings, 0)};
  const Linearity linearity(graph, nodes.states);
  for (int entry = 0; entry < model.reported.size(); ++entry) {
    const NodeId value = model.reported[entry].value;
    const bool affine = linearity.FirstNonlinear(value) == kNoNode;
    nodes.values.push_back(affine ? value : graph.Constant(0));
    if (affine) continue;
    const std::vector<NodeId> read = graph.Reachable({&value, 1});
    std::vector<NodeId> leaves;
    for (int state = 0; state < nodes.states.size(); ++state) {
      if (!std::ranges::binary_search(read, nodes.states[state])) continue;
      nonlinear_[entry].states.push_back(state);
      leaves.push_back(nodes.states[state]);
    }
    nonlinear_[entry].formula = std::make_unique<Formula>(
        graph, bound.plan().timeline, Sequence::kRows, leaves, std::span(&value, 1));
  }
  affine_.emplace(graph, bound.plan().timeline, Sequence::kRows, nodes, Approximation::kNone);
}

Outputs::Outputs(const OutputsPlan& plan)
    : plan_(plan), affine_(*plan.affine_), summarizer_(kPoints, plan.levels_) {
  size_t most = 0;
  for (const auto& [entry, nonlinear] : plan.nonlinear_) {
    runners_.try_emplace(entry, *nonlinear.formula);
    most = std::max(most, nonlinear.states.size());
  }
  points_ = Columns(most + 1, kPoints);
}

void Outputs::Start(const FilterRun& run) {
  affine_.Start(run);
  for (auto& [entry, runner] : runners_) runner.Start(run.parameters, run.effects, run.group);
}

std::vector<Summary> Outputs::Summarize(int64_t row, const Belief& belief,
                                        std::span<const int> reported) {
  const LinearMap& map = affine_.At(row, belief);
  const std::vector<std::vector<LinearMap::Entry>> slopes = map.SlopesByRow();
  std::vector<Summary> summaries;
  for (const int entry : reported) {
    const double mean = map.values[entry];
    summaries.push_back(runners_.contains(entry) ? Integrate(row, belief, entry)
                        : std::isnan(mean)
                            ? UndefinedSummary(plan_.levels_)
                            : NormalSummary(mean, belief.Variance(slopes[entry]), plan_.levels_));
  }
  return summaries;
}

std::vector<double> Outputs::Covariance(int64_t row, const Belief& belief,
                                        std::span<const int> reported) {
  const std::vector<std::vector<LinearMap::Entry>> all = affine_.At(row, belief).SlopesByRow();
  std::vector<std::vector<LinearMap::Entry>> slopes;
  for (const int entry : reported) slopes.push_back(all[entry]);
  std::vector<double> covariance = belief.Covariance(slopes);
  const size_t count = reported.size();
  for (size_t i = 0; i < count; ++i) {
    if (!runners_.contains(reported[i])) continue;
    for (size_t j = 0; j < count; ++j) covariance[i * count + j] = covariance[j * count + i] = NAN;
  }
  return covariance;
}

Summary Outputs::Integrate(int64_t row, const Belief& belief, int entry) {
  const std::vector<int>& states = plan_.nonlinear_.at(entry).states;
  const std::vector<double*> columns = PointersTo(points_, 1 + states.size());
  const std::span<double* const> arguments = std::span(columns).subspan(1);
  double* weights = summarizer_.weights();
  if (states.size() == 1) {
    const LinearMap::Entry itself = {0, states[0], 1};
    const double sd = std::sqrt(belief.Variance({&itself, 1}));
    if (std::isinf(sd)) return UndefinedSummary(plan_.levels_);
    constexpr double kWidth = 2 * kGridReach / kPoints;
    for (int64_t i = 0; i < kPoints; ++i) {
      const double z = (i + 0.5) * kWidth - kGridReach;
      arguments[0][i] = belief.mean[states[0]] + sd * z;
      weights[i] = kWidth * std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi);
    }
  } else {
    RandomLanes random;
    random.qmc = QmcScheme::kSequence;
    DrawFrom(belief, states, random, arguments, kPoints);
    std::fill_n(weights, kPoints, 1.0 / kPoints);
  }
  runners_.at(entry).Run(row, arguments, std::span(columns).first(1), kPoints);
  // An output such as log(x) is undefined only if that happens where x may well be.
  constexpr double kNegligible = 1e-9;
  for (int64_t i = 0; i < kPoints; ++i) {
    if (weights[i] < kNegligible && !std::isfinite(columns[0][i])) weights[i] = 0;
  }
  return summarizer_.Summarize(columns[0]);
}

void DrawFrom(const Belief& belief, std::span<const int> states, RandomLanes& random,
              std::span<double* const> columns, int64_t count) {
  const int size = static_cast<int>(states.size());
  LinearMap choice;
  for (int i = 0; i < size; ++i) {
    choice.values.push_back(belief.mean[states[i]]);
    choice.slopes.push_back({i, states[i], 1});
  }
  Belief chosen;
  Belief::Scratch scratch;
  belief.Propagate(choice, chosen, scratch);
  const Kernel normal = FindSamplerKernel(Op::kNormal);
  for (int64_t offset = 0; offset < count; offset += kBlockSize) {
    random.first_point = offset;
    random.coordinate = 0;
    for (double* column : columns) {
      normal(nullptr, nullptr, nullptr, column + offset,
             std::min<int64_t>(kBlockSize, Padded(count) - offset), &random);
    }
  }
  // Each column holds its coordinate until the later states have used that.
  for (int j = size; j-- > 0;) {
    const double sd = std::sqrt(chosen.coordinate_variance(j));
    for (int i = j + 1; i < size && sd != 0; ++i) {
      const double loading = chosen.loading(i, j) * sd;
      for (int64_t k = 0; k < count; ++k) columns[i][k] += loading * columns[j][k];
    }
    const double mean = belief.IsDiffuse({&choice.slopes[j], 1}) ? NAN : chosen.mean[j];
    for (int64_t k = 0; k < count; ++k) columns[j][k] = mean + sd * columns[j][k];
  }
}

}  // namespace motes
