#include "core/language/forms/innovations.h"

#include <algorithm>
#include <span>
#include <utility>

namespace motes {
namespace {

// The scores, with the step's assignments in place of the states that they read.
std::vector<Score> ScoresAfterStep(const Model& model, Workspace& workspace) {
  Graph& graph = workspace.graph();
  Substitution moved(workspace);
  for (int state = 0; state < model.states.size(); ++state) {
    moved.Replace({workspace, graph.Leaf(Op::kState, state)},
                  {workspace, graph.Leaf(Op::kState, state, 1)});
  }
  for (const Assignment& state : model.step.assignments) {
    moved.Replace({workspace, graph.Leaf(Op::kState, state.index)}, {workspace, state.value});
  }
  std::vector<Score> scores = model.observe.scores;
  const auto move = [&](NodeId& id) { id = moved({workspace, id}).In(workspace); };
  for (Score& score : scores) {
    move(score.guard);
    std::ranges::for_each(score.means, move);
    std::ranges::for_each(score.covariance, move);
  }
  return scores;
}

bool IsLinear(const Score& score, const Linearity& linearity) {
  const auto varies = [&](NodeId id) { return linearity.Varies(id); };
  const auto nonlinear = [&](NodeId id) { return linearity.FirstNonlinear(id) != kNoNode; };
  return std::ranges::any_of(score.means, varies) && std::ranges::none_of(score.means, nonlinear) &&
         std::ranges::none_of(score.covariance, varies) && !varies(score.guard);
}

// Those under the means that the step draws from the standard normal distribution.
std::vector<NodeId> NormalDraws(const Model& model, std::span<const Score> scores) {
  std::vector<NodeId> means;
  for (const Score& score : scores)
    means.insert(means.end(), score.means.begin(), score.means.end());
  const std::vector<NodeId> of_step = DrawsUnder(model.graph, RootsOf(model.step));
  std::vector<NodeId> draws = DrawsUnder(model.graph, means);
  std::erase_if(draws, [&](NodeId id) {
    return model.graph[id].op != Op::kNormal || !std::ranges::binary_search(of_step, id);
  });
  return draws;
}

}  // namespace

Innovations FindInnovations(const Model& model, Workspace& workspace, bool linear_only) {
  std::vector<Score> scores = ScoresAfterStep(model, workspace);
  Innovations found;
  const Linearity linearity(model.graph, NormalDraws(model, scores));
  const bool plain = RequirePlainObservation(model).ok();
  std::erase_if(scores, [&](const Score& score) {
    if (plain && score.normal() && (!linear_only || IsLinear(score, linearity))) return false;
    if (found.obstacle_line == 0) found.obstacle_line = model.sites[score.site].line;
    return true;
  });
  found.draws = NormalDraws(model, scores);
  Differentiator derivatives(workspace, found.draws);
  Substitution at_zero(workspace);
  for (const NodeId draw : found.draws) at_zero.Replace({workspace, draw}, 0);
  for (const Score& score : scores) {
    const int size = static_cast<int>(score.means.size());
    Innovation innovation = {.covariance = {{size, size}, {}}, .site = score.site};
    for (int i = 0; i < size; ++i) {
      const Expr value(workspace, workspace.graph().Leaf(Op::kData, score.columns[i]));
      innovation.values.push_back(value);
      innovation.present.push_back(And(IsPresent(value), at_zero({workspace, score.guard})));
      innovation.means.push_back(at_zero({workspace, score.means[i]}));
      innovation.slopes.push_back(derivatives.Of(score.means[i]));
      for (auto& [draw, slope] : innovation.slopes.back()) slope = at_zero(slope);
    }
    for (const NodeId entry : score.covariance)
      innovation.covariance.elements.push_back(at_zero({workspace, entry}));
    found.each.push_back(std::move(innovation));
  }
  return found;
}

}  // namespace motes
