#include "core/language/lowering/counters.h"

#include <algorithm>
#include <set>

#include "core/language/lowering/expressions.h"
#include "core/language/lowering/options.h"

namespace motes {
namespace {

// Whether the statement that first adds to the counter will say what shape it has.
bool TakesShapeLater(const Unit& unit, const std::string& name) {
  bool found = false;
  if (const BlockSyntax* dynamics = unit.FindBlock("dynamics")) {
    ForEachStatement(dynamics->body, [&](const Statement& statement) {
      found |= statement.flow.counter && statement.flow.counter->name.text == name;
      found |= statement.kind == Statement::kDifferential &&
               statement.definition.target.name.text == name;
    });
  }
  return found;
}

void DeclareCounter(Unit& unit, const Declaration& declaration) {
  CheckOptions(unit, declaration, {"window"});
  Scope scope(unit);
  const Target& target = declaration.definition.target;
  const Shape shape = EvaluateSizes(scope, target);
  const double window = PositiveOption(unit, declaration, "window").value_or(0);
  if (window > 0 && unit.FindBlock("dynamics") == nullptr)
    scope.Fail(target.name.span,
               "a window needs 'dynamics'; under 'transition', add up the lags of a state");
  Symbol& counter = unit.Declare(Symbol::kState, target.name);
  unit.model.counters.push_back(
      {.name = target.name.text, .window = window, .line = target.name.span.line});
  if (shape.empty() && TakesShapeLater(unit, target.name.text)) return;
  for (int i = 0; i < SizeOf(shape); ++i) AddCounterSlot(unit, counter, IndexOf(shape, i));
}

// For each node, whether it reads one of the states.
std::vector<bool> FindReaders(const Graph& graph, const std::vector<int>& states) {
  const std::set<int> wanted(states.begin(), states.end());
  std::vector<bool> reads(graph.size());
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    reads[id] =
        (node.op == Op::kState && wanted.contains(node.index)) ||
        std::ranges::any_of(node.args, [&](NodeId arg) { return arg != kNoNode && reads[arg]; });
  }
  return reads;
}

std::vector<int> FindObservers(Unit& unit, const Counter& counter) {
  const Model& model = unit.model;
  unit.workspace.Charge(model.graph.size() / 50);
  const std::vector<bool> reads = FindReaders(model.graph, counter.states);
  std::set<int> columns;
  for (const Action& action : model.observe.actions) {
    if (action.kind == Action::kWeigh && reads[action.value])
      columns.insert(model.sites[action.site].column);
  }
  for (const Score& score : model.observe.scores) {
    if (columns.contains(score.columns[0]))
      columns.insert(score.columns.begin(), score.columns.end());
  }
  return {columns.begin(), columns.end()};
}

}  // namespace

void DeclareCounters(Unit& unit) {
  for (const Declaration& declaration : unit.tree.declarations) {
    if (declaration.keyword.text != "counter") continue;
    if (!unit.Attempt(declaration.keyword.span, [&] { DeclareCounter(unit, declaration); }))
      unit.diagnostics.Poison(declaration.definition.target.name.text);
  }
}

Symbol& FindOrAddCounter(Unit& unit, const Name& name) {
  Symbol* counter = unit.Find(name.text);
  if (counter == nullptr || counter->kind != Symbol::kState)
    counter = &unit.Declare(Symbol::kState, name);
  if (!IsCounter(unit, name.text))
    unit.model.counters.push_back({.name = name.text, .line = name.span.line});
  return *counter;
}

int AddCounterSlot(Unit& unit, Symbol& counter, const Index& index) {
  std::vector<Counter>& all = unit.model.counters;
  const auto own = std::ranges::find(all, counter.name.text, &Counter::name);
  const int slot = unit.AddSlot(counter, index);
  State& state = unit.model.states[slot];
  if (state.reset == State::kAfterEachRowTime || unit.windows.contains(slot)) return slot;
  own->states.push_back(slot);
  if (own->window > 0) {
    unit.windows[slot] = static_cast<int>(own - all.begin());
  } else {
    state.reset = State::kAfterEachRowTime;
  }
  return slot;
}

bool IsCounter(const Unit& unit, const std::string& name) {
  return std::ranges::count(unit.model.counters, name, &Counter::name) > 0;
}

void FinishCounters(Unit& unit) {
  Model& model = unit.model;
  for (int number = 0; number < model.counters.size(); ++number) {
    Counter& counter = model.counters[number];
    counter.columns = FindObservers(unit, counter);
    for (Assignment& drawn : model.simulate.assignments) {
      if (counter.window == 0 || !std::ranges::binary_search(counter.columns, drawn.index))
        continue;
      drawn.value = Select(unit.Leaf(Signal::kWindowEnd, number), {unit.workspace, drawn.value},
                           unit.Leaf(Op::kData, drawn.index))
                        .In(unit.workspace);
    }
  }
}

}  // namespace motes
