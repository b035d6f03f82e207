#include "core/engine/cloud.h"

#include "core/engine/formula.h"
#include "core/language/forms/form.h"

namespace motes {

Cloud::Cloud(std::span<const Ring> rings, int64_t size)
    : rings_(rings.begin(), rings.end()),
      size_(size),
      storage_(CountColumns(rings), size),
      columns_(PointersTo(storage_, CountColumns(rings))) {}

void Cloud::Gather(const Cloud& from, std::span<const int32_t> places) {
  for (int state = 0; state < std::min(rings_.size(), from.rings_.size()); ++state) {
    for (int age = 0; age < rings_[state].depth; ++age) {
      const double* source = from.Column(state, age);
      double* column = Column(state, age);
      for (int64_t i = 0; i < size_; ++i) column[i] = source[places[i]];
    }
  }
}

std::vector<NodeId> LeavesOf(Graph& graph, const Model& model, std::span<const Ring> rings,
                             int newest_lag) {
  std::vector<NodeId> leaves;
  const int states = static_cast<int>(model.states.size());
  for (int state = 0; state < rings.size(); ++state) {
    for (int age = 0; age < rings[state].depth; ++age) {
      leaves.push_back(state < states ? graph.Leaf(Op::kState, state, newest_lag + age)
                                      : graph.Leaf(Op::kEffect, state - states));
    }
  }
  return leaves;
}

Block StartOf(Graph& graph, const Model& model, std::span<const Ring> rings) {
  Workspace workspace(graph);
  Substitution drawn(workspace);
  Block start;
  for (int column = 0; column < CountColumns(rings); ++column)
    start.assignments.push_back({column, graph.Constant(0)});
  if (rings.size() > model.states.size()) {
    start.actions = model.draw_effects.actions;
    for (const Assignment& effect : model.draw_effects.assignments) {
      drawn.Replace({workspace, graph.Leaf(Op::kEffect, effect.index)}, {workspace, effect.value});
      start.assignments[rings[model.states.size() + effect.index].first_column].value =
          effect.value;
    }
  }
  const Block initial = Substitute(workspace, model.initial, drawn);
  start.actions.insert(start.actions.end(), initial.actions.begin(), initial.actions.end());
  for (const auto [state, value, lag] : initial.assignments) {
    if (lag < rings[state].depth) start.assignments[rings[state].first_column + lag].value = value;
  }
  return start;
}

std::vector<NodeId> AfterStep(Graph& graph, const Model& model, std::span<const Ring> rings,
                              std::span<const Assignment> assignments) {
  std::vector<NodeId> values = LeavesOf(graph, model, rings, 1);
  for (const Ring& ring : rings) {
    const auto first = values.begin() + ring.first_column;
    std::copy_backward(first, first + ring.depth - 1, first + ring.depth);
  }
  for (const Assignment& state : assignments) values[rings[state.index].first_column] = state.value;
  return values;
}

Block StepOf(Graph& graph, const Model& model, std::span<const Ring> rings) {
  Block step = {.actions = model.step.actions};
  for (const NodeId value : AfterStep(graph, model, rings, model.step.assignments))
    step.assignments.push_back({static_cast<int>(step.assignments.size()), value});
  if (std::ranges::all_of(model.states,
                          [](const State& state) { return state.reset == State::kNever; }))
    return step;
  Workspace workspace(graph);
  Substitution emptied(workspace);
  const Expr gap_starts(workspace, graph.Leaf(Op::kSignal, static_cast<int>(Signal::kGapStart)));
  for (int state = 0; state < model.states.size(); ++state) {
    const State::Reset reset = model.states[state].reset;
    const Expr before(workspace, graph.Leaf(Op::kState, state, 1));
    if (reset != State::kNever)
      emptied.Replace(before,
                      reset == State::kBeforeEachStep ? Expr(0) : Select(gap_starts, 0, before));
  }
  return Substitute(workspace, step, emptied);
}

std::vector<NodeId> ValuesOf(const Block& block) {
  std::vector<NodeId> values(block.assignments.size());
  std::ranges::transform(block.assignments, values.begin(), &Assignment::value);
  return values;
}

}  // namespace motes
