#include "core/language/lowering/updates.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/language/algebra/substitute.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/operators.h"
#include "core/language/lowering/options.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

// Replaces the leaves under `roots` by what they are at the end of the step. A count that is not
// needed is drawn with a mean of 0, which takes no time.
void MoveToStepEnd(Unit& unit, const std::vector<NodeId>& roots, const std::vector<Expr>& pinned,
                   Expr when, bool sees_row, const NextStates& next, Substitution& moved) {
  Workspace& workspace = unit.workspace;
  const std::vector<NodeId> fixed = unit.model.graph.Reachable(NodesOf(workspace, pinned));
  for (const Expr value : pinned) {
    if ((value.dependence() & kOnDraws) != 0) moved.Replace(value, value);
  }
  for (const NodeId id : unit.model.graph.Reachable(roots)) {
    const Node node = unit.model.graph[id];
    const Expr x(workspace, id);
    if (node.op == Op::kState && node.lag == 0) {
      moved.Replace(x,
                    next.contains(node.index) ? next.at(node.index) : unit.BeforeStep(node.index));
    } else if (node.op == Op::kTime) {
      moved.Replace(x, unit.Leaf(Signal::kStepEnd));
    } else if (node.op == Op::kSignal && node.index == static_cast<int>(Signal::kDay)) {
      moved.Replace(x, unit.Leaf(Signal::kDayAtStepEnd, node.lag));
    } else if (node.op == Op::kData && node.lag == 0 &&
               (sees_row || unit.model.columns[node.index].interpolated)) {
      const Expr at_end = unit.Leaf(Op::kData, node.index, kAtStepEnd);
      if (unit.read_lines.contains(id)) unit.read_lines[at_end.In(workspace)] = unit.read_lines[id];
      moved.Replace(x, at_end);
    } else if (node.op == Op::kData && sees_row) {
      unit.diagnostics.Fail(unit.place,
                            "an event cannot read the lag of an input; keep the input in a state");
    } else if (node.op == Op::kPoisson && !std::ranges::binary_search(fixed, id)) {
      moved.Replace(x, Draws(workspace).Poisson(Select(when, moved(x.arg(0)), 0)));
    } else if (node.op == Op::kBinomial && !std::ranges::binary_search(fixed, id)) {
      const Expr trials = Select(when, moved(x.arg(0)), 0);
      moved.Replace(x, Draws(workspace).Binomial(trials, moved(x.arg(1))));
    }
  }
}

// Returns the signal on which the event runs.
Expr DeclareEvent(Unit& unit, const BlockSyntax& block) {
  Model& model = unit.model;
  CheckOptions(unit, block, {"at", "every"});
  TimedEvent event = {.every = PositiveOption(unit, block, "every").value_or(0),
                      .line = block.keyword.span.line};
  if (const Expression* at = FindOption(block, "at")) {
    Scope scope(unit);
    for (const Expr time : Evaluate(scope, *at).elements) {
      if (!time.constant())
        scope.Fail(at->span, "the time of an event must be a constant, but depends on " +
                                 DescribeSource(time));
      if (!std::isfinite(*time.constant()))
        scope.Fail(at->span, "the time of an event must be finite");
      event.times.push_back(*time.constant());
    }
    if (event.times.empty()) scope.Fail(at->span, "an event needs at least one time");
    std::ranges::sort(event.times);
  } else if (event.every == 0) {
    if (model.row_event_line == 0) model.row_event_line = event.line;
    return unit.Leaf(Signal::kRowReached);
  }
  model.timed_events.push_back(std::move(event));
  return unit.Leaf(Signal::kEvent, static_cast<int>(model.timed_events.size()) - 1);
}

// An event at the initial time, or at a row that repeats a time, gets a step of no length, in which
// nothing else may happen.
void AllowEmptySteps(Unit& unit, NextStates& next) {
  Workspace& workspace = unit.workspace;
  const Expr moves = unit.Leaf(Op::kStepSize) > 0;
  for (auto& [state, value] : next) {
    if (unit.model.states[state].reset != State::kBeforeEachStep)
      value = Select(moves, value, unit.Leaf(Op::kState, state, 1));
  }
  for (Action& action : unit.model.step.actions)
    action.guard =
        (action.guard == kNoNode ? moves : And(moves, {workspace, action.guard})).In(workspace);
  for (DataCheck& check : unit.model.step.data_checks)
    check.passes = Select(moves, {workspace, check.passes}, 1).In(workspace);
}

}  // namespace

void UpdateScope::Set(const Definition& definition) {
  const Name& name = definition.target.name;
  const Symbol& state = FindState(name);
  const Reference reference = Resolve(*this, state, name, definition.target.subscripts);
  if (reference.lag > 0) Fail(name.span, "the past cannot change; leave out the lag");
  const Value value = EvaluateDefinition(*this, definition, reference.shape);
  RequireNumbers(*this, definition, value);
  Scatter(*this, state, reference, value, [&](const Element& element) {
    set_[SlotOf(element)] = {element.key(), name.span};
    return unit().Leaf(Op::kState, SlotOf(element));
  });
}

void UpdateScope::Apply(Expr when, bool sees_row, NextStates& next, Code& step) {
  NextStates values;
  for (const auto& [state, place] : set_) {
    const Store::Cell* cell = store().Find(place.first);
    if (cell == nullptr) continue;
    values[state] = cell->value;
    if (!unit().whole_states.contains(state)) continue;
    Requirement whole =
        Count(cell->value, Quoted(unit().model.states[state].name) + ", which a flow leaves,");
    whole.cause += "; use round()";
    code().Require(whole, place.second);
  }
  std::vector<Expr> roots;
  for (const auto& [state, value] : values) roots.push_back(value);
  for (const DraftAction& action : code().actions())
    roots.insert(roots.end(), {action.value, action.guard});
  Substitution moved(unit().workspace);
  MoveToStepEnd(unit(), NodesOf(unit().workspace, roots), pinned_, when, sees_row, next, moved);
  for (DraftAction action : code().actions()) {
    action.value = moved(action.value);
    action.guard = And(when, moved(action.guard));
    step.Add(std::move(action));
  }
  for (const auto& [state, value] : values) {
    Expr& current = next.try_emplace(state, unit().BeforeStep(state)).first->second;
    current = Select(when, moved(value), current);
  }
  unit().NoteWholeDraw(code().whole_draw_line());
}

Expr UpdateScope::ReadState(const Element& element) {
  if (element.lag > 0)
    Fail(element.span,
         "this runs at the end of a step, on the new values; it cannot read the lag of a state");
  const Store::Cell* cell = store().Find(element.key());
  return cell != nullptr ? cell->value : unit().Leaf(Op::kState, SlotOf(element));
}

Expr UpdateScope::ReadObserved(const Element& element) {
  Fail(element.span, element.symbol.Introduce() +
                         ", which is scored after this runs; to read it here, declare an input and "
                         "map it to the same column");
}

void LowerEvents(Unit& unit, Expr finishes) {
  if (unit.FindBlock("event") == nullptr) return;
  NextStates next;
  for (const Assignment& state : unit.model.step.assignments)
    next[state.index] = {unit.workspace, state.value};
  if (unit.model.clock.kind == Clock::kContinuous) AllowEmptySteps(unit, next);
  Code code(unit);
  for (const BlockSyntax& block : unit.tree.blocks) {
    if (block.keyword.text != "event") continue;
    Expr when = 0;
    unit.Attempt(block.keyword.span, [&] { when = And(DeclareEvent(unit, block), finishes); });
    UpdateScope scope(unit);
    LowerStatements(scope, block.body);
    unit.Attempt(block.keyword.span, [&] { scope.Apply(when, /*sees_row=*/true, next, code); });
  }
  for (const auto& [state, value] : next) code.Assign(state, value);
  code.Extend(unit.model.step);
}

}  // namespace motes
