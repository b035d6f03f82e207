#include "core/language/forms/linear_noise.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>

#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/symbolic_belief.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

// Far from the peak, a few rows would outweigh the rest. Innovations are therefore scored as
// Student's t.
constexpr double kDegreesOfFreedom = 30;
// The share of its predicted mean below which no reading takes a state that cannot be negative.
constexpr double kLeastShare = 0.05;
constexpr double kRoundingVariance = 1.0 / 12;
// Leaves that no state has.
constexpr int kFirstCovariance = 1 << 24, kFirstInvariant = 1 << 25;

// Some values at the means of their draws, with their slopes by the states and their covariance.
class Tangent {
 public:
  Tangent(Workspace& workspace, std::span<const NodeId> roots, std::span<const NodeId> states)
      : workspace_(workspace),
        smoothed_(workspace),
        at_means_(workspace),
        variables_(states.begin(), states.end()) {
    for (const NodeId id : workspace.graph().Reachable(roots)) Smooth({workspace, id});
    std::vector<NodeId> smooth;
    for (const NodeId root : roots) smooth.push_back(smoothed_({workspace, root}).In(workspace));
    Differentiator derivatives(workspace, variables_);
    const auto count = std::ssize(states);
    for (const NodeId value : smooth) {
      values.push_back(at_means_({workspace, value}));
      slopes.emplace_back();
      loadings_.emplace_back();
      for (const auto& [variable, slope] : derivatives.Of(value)) {
        if (const Expr at = at_means_(slope); !at.Is(0))
          (variable < count ? slopes : loadings_).back()[variable] = at;
      }
    }
  }

  Expr Noise(int i, int j) const {
    Expr sum = 0;
    for (const auto& [draw, loading] : loadings_[i]) {
      if (loadings_[j].contains(draw))
        sum = AddProduct(sum, loading * variances_.at(draw), loadings_[j].at(draw));
    }
    return sum;
  }

  void AddNoise(SymbolicCovariance& covariance) const {
    for (int i = 0; i < covariance.size(); ++i) {
      for (int j = 0; j <= i; ++j) covariance(i, j) = covariance(i, j) + Noise(i, j);
    }
  }

  std::vector<Expr> values;
  std::vector<Gradient> slopes;

 private:
  // Its arguments have been smoothed already.
  void Smooth(Expr x) {
    if (x.op() == Op::kFloor && x.dependence() != kOnData)
      smoothed_.Replace(x, smoothed_(x.arg(0)));
    if (!IsDraw(x.op())) return;
    Expr mean = x.op() == Op::kUniform ? 0.5 : 0, variance = x.op() == Op::kUniform ? 1.0 / 12 : 1;
    if (x.op() >= Op::kGamma) mean = variance = smoothed_(x.arg(0));
    if (x.op() == Op::kBinomial) {
      const Expr p = smoothed_(x.arg(1));
      mean = mean * p;
      variance = mean * (1 - p);
    }
    const Expr error = Draws(workspace_).Normal();
    at_means_.Replace(error, 0);
    variances_[static_cast<int>(variables_.size())] = Max(at_means_(variance), 0);
    variables_.push_back(error.In(workspace_));
    smoothed_.Replace(x, mean + error);
  }

  Workspace& workspace_;
  Substitution smoothed_, at_means_;
  std::vector<NodeId> variables_;  // the states, and then each draw less its mean
  std::map<int, Expr> variances_;
  std::vector<Gradient> loadings_;
};

bool Counts(const Graph& graph, NodeId value) {
  return FindNode(graph, {&value, 1}, [](const Node& node) {
           return node.op == Op::kPoisson || node.op == Op::kBinomial ||
                  (node.op == Op::kFloor && (node.dependence & kOnDraws) != 0);
         }) != nullptr;
}

class Writer {
 public:
  Writer(const Model& model, LinearNoiseForm& form, int size)
      : model_(model), form_(form), workspace_(form.graph), covariance_(size) {
    for (int i = 0, leaf = kFirstCovariance; i < size; ++i) {
      for (int j = 0; j <= i; ++j)
        covariance_(i, j) = {workspace_, form.graph.Leaf(Op::kState, leaf++)};
    }
  }

  LinearNoiseForm::Update Move(const Block& block, std::span<const NodeId> states) {
    std::vector<NodeId> next;
    next.reserve(block.assignments.size());
    for (const Assignment& assignment : block.assignments) next.push_back(assignment.value);
    const Tangent tangent(workspace_, next, states);
    SymbolicCovariance covariance = covariance_.Through(tangent.slopes);
    tangent.AddNoise(covariance);
    if (states.empty()) return {{}, Flatten(tangent.values, covariance)};
    for (size_t i = 0; i < next.size(); ++i) positive_.push_back(IsPositive(next[i], states));
    return {Flatten(ExprsOf(workspace_, states), covariance_), Flatten(tangent.values, covariance)};
  }

  // Each column is read by itself, as if their noises were independent.
  LinearNoiseForm::Update Read(std::span<const NodeId> states) {
    const std::vector<Expr> predicted = ExprsOf(workspace_, states);
    std::vector<Expr> mean = predicted;
    SymbolicCovariance covariance = covariance_;
    Expr sum = 0;
    for (const Assignment& column : model_.simulate.assignments) {
      const Tangent tangent(workspace_, {&column.value, 1}, states);
      const Expr value(workspace_, form_.graph.Leaf(Op::kData, column.index));
      const std::vector<Expr> cross = covariance.Times(tangent.slopes[0]);
      const Expr noise = tangent.Noise(0, 0),
                 variance = Dot(tangent.slopes[0], cross) + noise +
                            (Counts(form_.graph, column.value) ? kRoundingVariance : 0);
      const Expr innovation = value - tangent.values[0] -
                              (Dot(tangent.slopes[0], mean) - Dot(tangent.slopes[0], predicted));
      // Where no statement draws the column, it is its own prediction.
      const Expr scored = And(IsPresent(value), Not(And(Equal(innovation, 0), Equal(noise, 0))));
      sum = sum + Select(scored,
                         Log(variance * (2 * std::numbers::pi)) * -0.5 -
                             Log1p(Square(innovation) / variance / kDegreesOfFreedom) *
                                 ((kDegreesOfFreedom + 1) / 2),
                         0);
      std::vector<Expr> gain = cross;
      for (size_t i = 0; i < mean.size(); ++i) {
        gain[i] = AddProduct(0, cross[i], Select(scored, 1 / variance, 0));
        mean[i] = AddProduct(mean[i], gain[i], Select(scored, innovation, 0));
      }
      covariance.Subtract(gain, cross);
    }
    for (size_t i = 0; i < mean.size(); ++i) {
      if (positive_[i]) mean[i] = Max(mean[i], predicted[i] * kLeastShare);
    }
    LinearNoiseForm::Update update = {Flatten(predicted, covariance_), Flatten(mean, covariance)};
    update.after.push_back(sum.In(workspace_));
    return update;
  }

  // What reads the parameters alone is then computed once, and not at every step.
  void HoistInvariants() {
    Substitution hoisted(workspace_);
    std::vector<NodeId> roots;
    for (const auto* update : {&form_.start, &form_.step, &form_.row})
      roots.insert(roots.end(), update->after.begin(), update->after.end());
    std::vector<NodeId> read = roots;
    for (const NodeId id : form_.graph.Reachable(roots)) {
      if (form_.graph[id].dependence != kOnParameters)
        read.insert(read.end(), form_.graph[id].args.begin(), form_.graph[id].args.end());
    }
    std::ranges::sort(read);
    read.erase(std::unique(read.begin(), read.end()), read.end());
    for (const NodeId id : read) {
      if (id == kNoNode || form_.graph[id].dependence != kOnParameters ||
          form_.graph[id].op == Op::kList)
        continue;
      form_.invariant_leaves.push_back(form_.graph.Leaf(
          Op::kState, kFirstInvariant + static_cast<int>(form_.invariants.size())));
      form_.invariants.push_back(id);
      hoisted.Replace({workspace_, id}, {workspace_, form_.invariant_leaves.back()});
    }
    for (auto* update : {&form_.start, &form_.step, &form_.row}) {
      for (NodeId& value : update->after) value = hoisted({workspace_, value}).In(workspace_);
    }
  }

 private:
  // A count, a state that the model keeps from going below 0, or the lag of either.
  bool IsPositive(NodeId next, std::span<const NodeId> states) {
    const auto earlier = std::ranges::find(states, next) - states.begin();
    if (earlier < std::ssize(positive_)) return positive_[earlier];
    const Expr value(workspace_, next);
    return Counts(form_.graph, next) || value.op() == Op::kExp ||
           (value.op() == Op::kMax && (value.arg(0).Is(0) || value.arg(1).Is(0)));
  }

  std::vector<NodeId> Flatten(std::vector<Expr> all, const SymbolicCovariance& covariance) {
    for (int i = 0; i < covariance.size(); ++i) {
      for (int j = 0; j <= i; ++j) all.push_back(covariance(i, j));
    }
    return NodesOf(workspace_, all);
  }

  const Model& model_;
  LinearNoiseForm& form_;
  Workspace workspace_;
  SymbolicCovariance covariance_;  // of leaves
  std::vector<bool> positive_;
};

}  // namespace

LinearNoiseForm DeriveLinearNoise(const Model& model, Graph graph, const Block& start,
                                  const Block& step, std::span<const NodeId> before_step,
                                  std::span<const NodeId> at_row) {
  LinearNoiseForm form = {std::move(graph)};
  Writer writer(model, form, static_cast<int>(at_row.size()));
  form.start = writer.Move(start, {});
  form.step = writer.Move(step, before_step);
  form.row = writer.Read(at_row);
  writer.HoistInvariants();
  return form;
}

}  // namespace motes
