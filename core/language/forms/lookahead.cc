#include "core/language/forms/lookahead.h"

#include <optional>

#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/forms/innovations.h"

namespace motes {
namespace {

// One step, and the row scored by its normal approximation. Absent if there is none.
std::optional<Block> WidenedObservation(const Model& model, Workspace& workspace) {
  if (model.clock.kind != Clock::kDiscrete) return std::nullopt;
  Innovations found;
  try {
    found = FindInnovations(model, workspace, /*linear_only=*/false);
  } catch (const NoDerivative&) {
    return std::nullopt;
  }
  if (found.obstacle_line != 0) return std::nullopt;
  Block block;
  for (Innovation& innovation : found.each) {
    const size_t size = innovation.means.size();
    workspace.Charge(size * size * size);
    for (size_t entry = 0; entry < size * size; ++entry) {
      Expr& covariance = innovation.covariance.elements[entry];
      for (const auto& [draw, slope] : innovation.slopes[entry / size]) {
        covariance = AddProduct(covariance, slope, innovation.Slope(entry % size, draw));
      }
    }
    const auto law =
        FindFamily("multi_normal")
            ->multivariate({{Value::Vector(innovation.means)}, {innovation.covariance}});
    block.actions.push_back(
        {.kind = Action::kWeigh,
         .value = law->JointLogDensity(innovation.values, innovation.present).In(workspace),
         .site = innovation.site});
  }
  return block;
}

Block AtTheMeans(Workspace& workspace, Block block) {
  std::erase_if(block.actions,
                [](const Action& action) { return action.kind == Action::kRequire; });
  Substitution mean(workspace);
  for (const NodeId id : DrawsUnder(workspace.graph(), RootsOf(block))) {
    const Expr draw(workspace, id);
    Expr centre = draw.op() == Op::kUniform ? 0.5 : 0;
    if (draw.op() >= Op::kGamma) centre = mean(draw.arg(0));
    if (draw.op() == Op::kBinomial) centre = centre * mean(draw.arg(1));
    mean.Replace(draw, centre);
  }
  return Substitute(workspace, block, mean);
}

}  // namespace

absl::StatusOr<Model> LookAhead(const Model& model) {
  if (!model.lookahead && model.step.repeat_while != kNoNode) {
    return RuledOut(model.clock.line,
                    "the model has no 'lookahead', and Gillespie's method has no mean to follow");
  }
  return WithinBudget([&]() -> absl::StatusOr<Model> {
    Model ahead = model;
    ahead.reported.clear();
    Workspace workspace(ahead.graph);
    if (model.lookahead) {
      ahead.observe = AtTheMeans(workspace, *model.lookahead);

      return ahead;
    }
    ahead.observe =
        AtTheMeans(workspace, WidenedObservation(ahead, workspace).value_or(ahead.observe));
    ahead.step = AtTheMeans(workspace, ahead.step);
    return ahead;
  });
}

}  // namespace motes
