#include "core/language/forms/standardized.h"

#include <algorithm>
#include <vector>

#include "core/language/distributions/special_functions.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {

absl::StatusOr<Model> WithNormalDraws(const Model& model, bool effects_given) {
  RETURN_IF_ERROR(RequireProperStart(model));
  RETURN_IF_ERROR(RequirePlainObservation(model));
  if (model.whole_draw_line != 0)
    return RuledOut(model.whole_draw_line, "this draws a whole number");
  Model normal = model;
  if (effects_given) normal.draw_effects = {};
  Workspace workspace(normal.graph);
  const uint8_t random = kOnStates | kOnDraws | (effects_given ? 0 : kOnEffects);
  for (Block* block : {&normal.draw_effects, &normal.initial, &normal.step, &normal.observe}) {
    const std::vector<NodeId> roots = RootsOf(*block);
    const Node* call = FindNode(normal.graph, roots, [&](const Node& node) {
      return node.op == Op::kCall && node.function->partial == nullptr &&
             (node.dependence & random) != 0;
    });
    if (call != nullptr) return Refuse({call->function->name, call->line});
    Substitution drawn(workspace);
    bool changes = false;
    for (const NodeId id : DrawsUnder(normal.graph, roots)) {
      const Node draw = normal.graph[id];
      if (draw.op == Op::kNormal) continue;
      if (draw.op != Op::kUniform || block->repeat_while != kNoNode)
        return RuledOut(draw.line, "what is drawn here is no smooth function of a normal draw");
      drawn.Replace({workspace, id}, NormalTail(Draws(workspace).Normal(), Tail::kLower));
      changes = true;
    }
    if (changes) *block = Substitute(workspace, *block, drawn);
  }
  return normal;
}

bool HasSmoothPaths(const Model& model) {
  std::vector<NodeId> values;
  for (const Block* block : {&model.initial, &model.step}) {
    for (const Assignment& state : block->assignments) values.push_back(state.value);
  }
  return FindNode(model.graph, values, [](const Node& node) {
           const bool jumps = node.op == Op::kFloor || node.op == Op::kModulo ||
                              (node.op >= Op::kLess && node.op <= Op::kEqual);
           return jumps && (node.dependence & (kOnStates | kOnDraws)) != 0;
         }) == nullptr;
}

bool IsLinearInStates(const Model& model) {
  std::vector<NodeId> states;
  for (NodeId id = 0; id < model.graph.size(); ++id) {
    if (model.graph[id].op == Op::kState) states.push_back(id);
  }
  const Linearity linearity(model.graph, states);
  return std::ranges::all_of(model.step.assignments, [&](const Assignment& state) {
    return linearity.FirstNonlinear(state.value) == kNoNode;
  });
}

}  // namespace motes
