#include "core/language/forms/gaussian.h"

#include <algorithm>
#include <span>

#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

std::vector<const Block*> MovingBlocks(const Model& model, bool effects_given) {
  if (effects_given) return {&model.initial, &model.step};
  return {&model.draw_effects, &model.initial, &model.step};
}

bool ReadsStates(const Graph& graph, std::span<const NodeId> nodes) {
  return std::ranges::any_of(nodes,
                             [&](NodeId id) { return (graph[id].dependence & kOnStates) != 0; });
}

absl::Status RequireAffine(const Graph& graph, const Linearity& linearity, NodeId id) {
  if (linearity.FirstNonlinear(id) == kNoNode) return absl::OkStatus();
  return RuledOut(graph[linearity.FirstNonlinear(id)].line,
                  "this is not linear in the states and the noise");
}

// Normal states take every finite value, so that any tighter bound would cut some off.
absl::Status RequireNoBounds(const Model& model, const Linearity& linearity, const Block& block) {
  for (const Action& action : block.actions) {
    if (action.kind != Action::kRequire || !linearity.Varies(action.value)) continue;
    RETURN_IF_ERROR(RequireAffine(model.graph, linearity, action.value));
    if (action.low <= -kLargest && action.high >= kLargest) continue;
    const Site& site = model.sites[action.site];
    return RuledOut(site.line, "the states are bounded, since " + site.cause);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status RequireNormalObservations(const Model& model) {
  RETURN_IF_ERROR(RequirePlainObservation(model));
  for (const Score& score : model.observe.scores) {
    const int line = model.sites[score.site].line;
    if (!score.normal()) return RuledOut(line, "this observation is not normal");
    if (ReadsStates(model.graph, {&score.guard, 1})) {
      return RuledOut(line, "the states decide whether this observation is scored");
    }
    if (ReadsStates(model.graph, score.covariance) && !ReadsStates(model.graph, score.means)) {
      return RuledOut(line, "the states show only in the variance of this observation");
    }
  }
  return absl::OkStatus();
}

absl::Status RequireNormalNoise(const Model& model, bool effects_given) {
  for (const Block* block : MovingBlocks(model, effects_given)) {
    for (const NodeId draw : DrawsUnder(model.graph, RootsOf(*block))) {
      if (model.graph[draw].op == Op::kNormal) continue;
      return RuledOut(model.graph[draw].line, "what is drawn here is not normal");
    }
  }
  return RequireNormalObservations(model);
}

absl::Status RequireLinearGaussian(const Model& model, bool effects_given) {
  RETURN_IF_ERROR(RequireNormalNoise(model, effects_given));
  const Linearity linearity(model.graph, RandomLeaves(model.graph, effects_given));
  for (const Block* block : MovingBlocks(model, effects_given)) {
    for (const Assignment& assignment : block->assignments) {
      RETURN_IF_ERROR(RequireAffine(model.graph, linearity, assignment.value));
    }
    RETURN_IF_ERROR(RequireNoBounds(model, linearity, *block));
  }
  for (const Score& score : model.observe.scores) {
    for (const NodeId mean : score.means)
      RETURN_IF_ERROR(RequireAffine(model.graph, linearity, mean));
    const auto varies = [&](NodeId id) { return linearity.Varies(id); };
    if (varies(score.guard) || std::ranges::any_of(score.covariance, varies)) {
      return RuledOut(model.sites[score.site].line,
                      "the variance of this observation is itself random");
    }
  }
  return RequireNoBounds(model, linearity, model.observe);
}

std::vector<NodeId> RandomLeaves(const Graph& graph, bool effects_given) {
  std::vector<NodeId> leaves;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Op op = graph[id].op;
    if (op == Op::kState || IsDraw(op) || (op == Op::kEffect && !effects_given))
      leaves.push_back(id);
  }
  return leaves;
}

}  // namespace motes
