#include "core/language/forms/units.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/language/forms/form.h"
#include "core/language/labels.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// A state that belongs to no unit could follow the resampling of none.
absl::Status RequireSameInAllParticles(const Model& model, const Units& units) {
  for (const Block* block : {&model.initial, &model.step}) {
    for (const Assignment& assignment : block->assignments) {
      if (units.of_states[assignment.index] >= 0) continue;
      const Node* varying = FindNode(model.graph, {&assignment.value, 1}, [&](const Node& node) {
        return IsDraw(node.op) || (node.op == Op::kState && units.of_states[node.index] >= 0);
      });
      if (varying != nullptr)
        return RuledOut(model.graph[assignment.value].line,
                        "the random state '" + model.states[assignment.index].name +
                            "' is no vector over '" + model.indices[units.index].name +
                            "', so it belongs to no unit");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Units> UnitsAlong(const Model& model, const VectorIndices& indices, int index) {
  Units units = {index, model.indices[index].size};
  for (const State& state : model.states)
    units.of_states.push_back(indices.LabelOf(state.name, index));
  if (std::ranges::count(units.of_states, -1) == std::ssize(units.of_states))
    return RuledOut(model.indices[index].line, "no state is a vector over this index");
  RETURN_IF_ERROR(RequireSameInAllParticles(model, units));
  const auto unit_of = [&](int column) {
    return indices.LabelOf(model.columns[column].name, index);
  };
  for (const Score& score : model.observe.scores) {
    const int unit = unit_of(score.columns[0]);
    if (unit < 0 ||
        std::ranges::any_of(score.columns, [&](int column) { return unit_of(column) != unit; }))
      return RuledOut(model.sites[score.site].line, "this observation is not of one '" +
                                                        model.indices[index].name + "' at a time");
  }
  units.sites.resize(units.count);
  for (const Action& action : model.observe.actions) {
    const int column = model.sites[action.site].column;
    const int unit = units.of_actions.emplace_back(column < 0 ? -1 : unit_of(column));
    if (unit >= 0 && action.kind == Action::kWeigh) units.sites[unit] = action.site;
  }
  return units;
}

}  // namespace

absl::StatusOr<Units> FindUnits(const Model& model, int index) {
  if (model.indices.empty())
    return RuledOut(0, "the model declares no 'index', whose labels would be the units");
  if (!model.effects.empty())
    return RuledOut(model.effect_priors[0].line, "an effect belongs to no unit");
  RETURN_IF_ERROR(RequirePlainObservation(model));
  const VectorIndices indices(model);
  absl::StatusOr<Units> first = UnitsAlong(model, indices, std::max(index, 0));
  for (int other = 1; other < model.indices.size() && index < 0 && !first.ok(); ++other) {
    if (absl::StatusOr<Units> units = UnitsAlong(model, indices, other); units.ok()) return units;
  }
  return first;
}

Model WithUnitWeights(const Model& model, const Units& units) {
  Model weighed = model;
  Workspace workspace(weighed.graph, model.limits.operations);
  std::vector<std::vector<Action>> actions(units.count + 1);
  for (size_t i = 0; i < units.of_actions.size(); ++i)
    actions[units.of_actions[i] + 1].push_back(model.observe.actions[i]);
  weighed.observe.actions = actions[0];
  weighed.observe.scores.clear();
  weighed.proposal.reset();
  for (int unit = 0; unit < units.count; ++unit)
    weighed.reported.push_back({"", LogWeightOf(workspace, actions[unit + 1]).In(workspace)});
  return weighed;
}

// Requirements are dropped, since none knows its unit. An invalid number still shows in the
// weights.
Model WithCopiedParameters(Model weighed, const Units& units, int size,
                           std::span<const int> shared) {
  Graph& graph = weighed.graph;
  Workspace workspace(graph, weighed.limits.operations * int64_t{10});
  std::vector<Substitution> copies((units.count + size - 1) / size, Substitution(workspace));
  for (Substitution& copy : copies) {
    for (const int index : shared) {
      copy.Replace(
          {workspace, graph.Leaf(Op::kParameter, index)},
          {workspace, graph.Leaf(Op::kParameter, static_cast<int>(weighed.parameters.size()))});
      weighed.parameters.push_back(Parameter(weighed.parameters[index]));
    }
  }
  const auto copy_of = [&](int unit) -> Substitution& { return copies[std::max(unit, 0) / size]; };
  for (Block* block : {&weighed.initial, &weighed.step}) {
    // A draw that several blocks read, such as a flow between them, must stay one draw.
    std::map<NodeId, int> owners;
    for (const Assignment& assignment : block->assignments) {
      for (const NodeId draw : DrawsUnder(graph, {&assignment.value, 1}))
        owners.try_emplace(draw, units.of_states[assignment.index]);
    }
    for (const auto& [draw, unit] : owners) {
      const Expr own = copy_of(unit)({workspace, draw});
      for (Substitution& copy : copies) copy.Replace({workspace, draw}, own);
    }
    for (Assignment& assignment : block->assignments)
      assignment.value =
          copy_of(units.of_states[assignment.index])({workspace, assignment.value}).In(workspace);
    if (block->repeat_while != kNoNode)
      block->repeat_while = copies[0]({workspace, block->repeat_while}).In(workspace);
    block->actions.clear();
  }
  weighed.observe.actions.clear();
  weighed.reported.erase(weighed.reported.begin(), weighed.reported.end() - units.count);
  for (int unit = 0; unit < units.count; ++unit)
    weighed.reported[unit].value =
        copy_of(unit)({workspace, weighed.reported[unit].value}).In(workspace);
  return weighed;
}

}  // namespace motes
