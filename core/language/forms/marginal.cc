#include "core/language/forms/marginal.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/symbolic_belief.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

class Marginalizer {
 public:
  Marginalizer(Model& model, const LinearPart& part, const MarginalLayout& layout)
      : model_(model),
        part_(part),
        layout_(layout),
        count_(layout.size() / 2),
        workspace_(model.graph) {}

  // `lag` is that at which the block reads the states.
  void RewriteMove(Block& block, int lag) {
    const SymbolicBelief before = lag == 0 ? SymbolicBelief{std::vector<Expr>(layout_.size()),
                                                            SymbolicCovariance(layout_.size())}
                                           : Read(lag);
    std::vector<NodeId> variables = LinearLeaves(lag);
    variables.insert(variables.end(), part_.draws.begin(), part_.draws.end());
    const Linearity linearity(model_.graph, variables);
    Differentiator derivatives(workspace_, variables);
    Substitution at_mean(workspace_);
    for (int i = 0; i < variables.size(); ++i)
      at_mean.Replace({workspace_, variables[i]}, i < count_ ? before.mean[i] : 0);

    // First come the other states that read the variables, and then the filter's own.
    std::vector<Assignment> drawn, rest;
    std::vector<NodeId> linear =
        lag == 0 ? std::vector(count_, model_.graph.Constant(0)) : LinearLeaves(lag);
    for (const Assignment& state : block.assignments) {
      const auto place = std::ranges::find(part_.states, state.index);
      if (place == part_.states.end()) {
        (linearity.Varies(state.value) ? drawn : rest).push_back(state);
      } else if (state.lag == 0) {
        linear[place - part_.states.begin()] = state.value;
      }
    }
    std::vector<NodeId> values;
    values.reserve(drawn.size() + linear.size());
    for (const Assignment& state : drawn) values.push_back(state.value);
    values.insert(values.end(), linear.begin(), linear.end());
    std::vector<Gradient> slopes(values.size() + count_), noise(slopes.size());
    SymbolicBelief joint;
    for (size_t row = 0; row < values.size(); ++row) {
      for (const auto& [variable, slope] : derivatives.Of(values[row]))
        (variable < count_ ? slopes : noise)[row][variable] = slope;
      joint.mean.push_back(at_mean({workspace_, values[row]}));
    }
    for (int i = 0; i < count_; ++i) {
      slopes[values.size() + i][count_ + i] = 1;
      joint.mean.push_back(before.mean[count_ + i]);
    }
    joint.covariance = before.covariance.Through(slopes);
    joint.covariance.AddNoise(noise);

    Block rewritten =
        Substitute(workspace_, {.actions = block.actions, .assignments = rest}, at_mean);
    for (int i = 0; i < drawn.size(); ++i)
      rewritten.assignments.push_back({drawn[i].index, Draw(joint, i).In(workspace_)});
    Write(joint, static_cast<int>(drawn.size()), /*at_row=*/false, rewritten);
    block = std::move(rewritten);
  }

  void RewriteObservation(Block& block) {
    SymbolicBelief belief = Read(0);
    const std::vector<NodeId> variables = LinearLeaves(0);
    const Linearity linearity(model_.graph, variables);
    Differentiator derivatives(workspace_, variables);
    Substitution at_zero(workspace_);
    for (const NodeId variable : variables) at_zero.Replace({workspace_, variable}, 0);
    const auto reads_states = [&](int site) {
      return std::ranges::any_of(block.scores, [&](const Score& score) {
        return IsSameObservation(model_, score.site, site) &&
               std::ranges::any_of(score.means, [&](NodeId id) { return linearity.Varies(id); });
      });
    };
    Block rewritten = {.actions = block.actions};
    // The predictive variance may be above 0 where the noise's is not.
    std::erase_if(rewritten.actions, [&](const Action& action) {
      return (action.kind == Action::kWeigh || action.low == kSmallest) &&
             reads_states(action.site);
    });
    for (const Score& score : block.scores) {
      if (!reads_states(score.site)) continue;
      Expr log_density = 0;
      const std::vector<SymbolicReading> readings =
          ReadingsOf(score, derivatives, at_zero, log_density);
      belief.Condition(
          readings, [&](Expr term) { log_density = log_density + term; },
          [](Expr /*x*/) { return 0.0; });
      for (const SymbolicReading& reading : readings)
        log_density = Select(reading.noise >= 0, log_density, kNan);
      rewritten.actions.push_back(
          {.kind = Action::kWeigh, .value = log_density.In(workspace_), .site = score.site});
    }
    for (Action& action : rewritten.actions)
      action.value = at_zero({workspace_, action.value}).In(workspace_);
    Write(belief, 0, /*at_row=*/true, rewritten);
    for (int i = 0; i < count_; ++i)
      rewritten.assignments.push_back({part_.states[i], Draw(belief, i).In(workspace_)});
    block = std::move(rewritten);
  }

 private:
  Expr StateAt(int state, int lag) {
    return {workspace_, model_.graph.Leaf(Op::kState, state, lag)};
  }

  std::vector<NodeId> LinearLeaves(int lag) {
    std::vector<NodeId> leaves(count_);
    for (int i = 0; i < count_; ++i) leaves[i] = StateAt(part_.states[i], lag).In(workspace_);
    return leaves;
  }

  SymbolicBelief Read(int lag) {
    const Expr at_row = StateAt(layout_.at_row(), lag);
    const auto covariance = [&](int i, int j) {
      return StateAt(layout_.covariance(std::max(i, j), std::min(i, j)), lag);
    };
    SymbolicBelief belief = {std::vector<Expr>(layout_.size()), SymbolicCovariance(layout_.size())};
    for (int i = 0; i < layout_.size(); ++i) {
      belief.mean[i] =
          Select(at_row, StateAt(layout_.mean(i % count_), lag), StateAt(layout_.mean(i), lag));
      for (int j = 0; j <= i; ++j)
        belief.covariance(i, j) =
            Select(at_row, covariance(i % count_, j % count_), covariance(i, j));
    }
    return belief;
  }

  // The filter's entries begin at `first`.
  void Write(const SymbolicBelief& belief, int first, bool at_row, Block& block) {
    for (int i = 0; i < layout_.size(); ++i) {
      block.assignments.push_back({layout_.mean(i), belief.mean[first + i].In(workspace_)});
      for (int j = 0; j <= i; ++j)
        block.assignments.push_back(
            {layout_.covariance(i, j), belief.covariance(first + i, first + j).In(workspace_)});
    }
    block.assignments.push_back({layout_.at_row(), model_.graph.Constant(at_row)});
  }

  // Draws one entry, and conditions the later ones on it.
  Expr Draw(SymbolicBelief& belief, int entry) {
    const Expr variance = belief.covariance(entry, entry);
    if (variance.Is(0)) return belief.mean[entry];
    const Expr z = Draws(workspace_).Normal(),
               inverse_sd = Select(variance > 0, 1 / Sqrt(variance), 0);
    std::vector<Expr> loadings(belief.mean.size());
    for (int i = entry; i < loadings.size(); ++i) {
      loadings[i] = AddProduct(0, belief.covariance(i, entry), inverse_sd);
      belief.mean[i] = AddProduct(belief.mean[i], loadings[i], z);
    }
    belief.covariance.Subtract(loadings, loadings);
    return belief.mean[entry];
  }

  // A value that is missing, or not scored, is a reading of nothing with a variance of 1. What that
  // would add to the log density is taken off.
  std::vector<SymbolicReading> ReadingsOf(const Score& score, Differentiator& derivatives,
                                          Substitution& at_zero, Expr& log_density) {
    const int size = static_cast<int>(score.means.size());
    std::vector<SymbolicReading> readings(size);
    std::vector<Expr> present(size);
    SymbolicCovariance noise(size);
    for (int i = 0; i < size; ++i) {
      const Expr value(workspace_, model_.graph.Leaf(Op::kData, score.columns[i]));
      present[i] = And(IsPresent(value), {workspace_, score.guard});
      readings[i] = {Select(present[i], value, 0),
                     Select(present[i], at_zero({workspace_, score.means[i]}), 0)};
      for (const auto& [state, slope] : derivatives.Of(score.means[i]))
        readings[i].slopes[state] = Select(present[i], slope, 0);
      for (int j = 0; j <= i; ++j)
        noise(i, j) = Select(And(present[i], present[j]),
                             {workspace_, score.covariance[i * size + j]}, i == j);
      log_density = log_density + Select(present[i], 0, std::log(2 * std::numbers::pi) / 2);
    }
    Decorrelate(std::move(noise), readings);
    return readings;
  }

  Model& model_;
  const LinearPart& part_;
  const MarginalLayout& layout_;
  const int count_;  // of the linear states
  Workspace workspace_;
};

}  // namespace

MarginalModel Marginalize(const Model& model, const LinearPart& part) {
  MarginalModel marginal = {model, {part.states, static_cast<int>(model.states.size())}};
  marginal.model.states.resize(marginal.layout.at_row() + 1);
  Marginalizer marginalizer(marginal.model, part, marginal.layout);
  marginalizer.RewriteMove(marginal.model.initial, 0);
  marginalizer.RewriteMove(marginal.model.step, 1);
  marginalizer.RewriteObservation(marginal.model.observe);
  return marginal;
}

}  // namespace motes
