// `dynamics`: collects the flows and differentials, and hands them to a method.
#include <algorithm>

#include "core/language/lowering/expressions.h"
#include "core/language/lowering/integrators.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/options.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/statements.h"

namespace motes {
namespace {

enum class Method { kEuler, kRungeKutta, kGillespie };

Method MethodOf(Unit& unit, const BlockSyntax& block) {
  const Expression* option = FindOption(block, "method");
  if (option == nullptr) return Method::kEuler;
  const std::string name = option->kind == Expression::kName ? option->text : "";
  if (name == "rk4") return Method::kRungeKutta;
  if (name == "gillespie") return Method::kGillespie;
  if (name != "euler") {
    unit.diagnostics.Report(option->span, "the method must be euler, rk4 or gillespie");
    unit.diagnostics.Poison("step");
  }
  return Method::kEuler;
}

// What the nodes of the graph have to do with time, worked out as the graph grows.
class TimeTraits {
 public:
  struct Traits {
    bool bare_term = false;  // has a term with neither `dt` nor a draw in it
    bool reads_time = false;
    bool reads_step = false;
  };

  explicit TimeTraits(Workspace& workspace) : workspace_(workspace) {}

  Traits Of(Expr x) {
    const NodeId id = x.In(workspace_);
    while (traits_.size() <= id)
      traits_.push_back(Derive(workspace_.graph()[static_cast<NodeId>(traits_.size())]));
    return traits_[id];
  }

 private:
  Traits Derive(const Node& node) const {
    Traits traits = {true, node.op == Op::kTime, node.op == Op::kStepSize};
    for (const NodeId arg : node.args) {
      if (arg == kNoNode) continue;
      traits.bare_term &= traits_[arg].bare_term;
      traits.reads_time |= traits_[arg].reads_time;
      traits.reads_step |= traits_[arg].reads_step;
    }
    const auto bare = [&](int arg) { return traits_[node.args[arg]].bare_term; };
    if (node.op == Op::kAdd || node.op == Op::kSubtract) traits.bare_term = bare(0) || bare(1);
    if (node.op == Op::kSelect) traits.bare_term = bare(0) && (bare(1) || bare(2));
    if (node.op == Op::kStepSize || IsDraw(node.op)) traits.bare_term = false;
    if (node.op == Op::kConstant) traits.bare_term = node.value != 0;
    return traits;
  }

  Workspace& workspace_;
  std::vector<Traits> traits_;
};

class DynamicsScope : public Scope {
 public:
  DynamicsScope(Unit& unit, Method method, bool has_step)
      : Scope(unit), method_(method), has_step_(has_step), traits_(unit.workspace) {}

  std::optional<Value> ReadOwn(const Name& name, std::span<const Expression> subscripts) override {
    if (name.text != "dt" && name.text != "dW") return std::nullopt;
    if (FindLocal(name.text) != nullptr)
      Fail(name.span,
           Quoted(name.text) + " has its own meaning in 'dynamics'; give the 'let' another name");
    const Expr step = unit().Leaf(Op::kStepSize);
    if (name.text == "dt" && !subscripts.empty()) Fail(name.span, "'dt' takes no index");
    if (name.text == "dt") return step;
    const Symbol noise = {.name = name};
    const Reference reference = Resolve(*this, noise, name, subscripts, true);
    Value increments(reference.shape, {});
    for (const Element& element : FixedElements(*this, noise, reference, name.span)) {
      const auto [entry, is_new] = normals_.try_emplace(element.index);
      if (is_new) entry->second = Draws(unit().workspace).Normal();
      increments.elements.push_back(entry->second * Sqrt(step));
    }
    return increments;
  }

  void Set(const Definition& definition) override {
    const Name& name = definition.target.name;
    const Symbol* state = Find(
        name.text.starts_with("d") && Find(name.text) == nullptr ? name.text.substr(1) : name.text);
    if (state == nullptr || state->kind != Symbol::kState) return Scope::Set(definition);
    Fail(name.span, "in 'dynamics' a state changes by a flow or a differential, as in d(" +
                        state->name.text + ") = drift * dt + diffusion * dW");
  }

  void AddDifferential(const Statement& statement) override {
    const Definition& definition = statement.definition;
    const Symbol& state = FindState(definition.target.name);
    const Reference reference = ResolveState(state, definition.target, false);
    const Value changes = EvaluateDefinition(*this, definition, reference.shape);
    int next = 0;
    for (const Element& element : FixedElements(*this, state, reference, statement.span)) {
      const Expr change = changes[next++];
      CheckDifferential(element, change);
      const Store::Cell* cell = store().Find(element.key());
      if (cell != nullptr)
        Fail(statement.span,
             "d(" + element.name() + ") is given twice; add the terms up in one line");
      store().Set(element.key(), {change, 0, true});
      differentials_.try_emplace(SlotOf(element), element.key(), statement.span);
    }
  }

  void AddFlow(const Statement& statement) override {
    const Flow& syntax = statement.flow;
    System::Flow flow = {.guard = code().guard(), .span = statement.span};
    if (syntax.counter) flow.changes[CounterOf(*syntax.counter)] += 1;
    for (const Flow::Term& term : syntax.sources) {
      const int state = CompartmentOf(term.compartment);
      flow.sources[state] += term.count;
      flow.changes[state] -= term.count;
    }
    for (const Flow::Term& term : syntax.products)
      flow.changes[CompartmentOf(term.compartment)] += term.count;
    flow.rate = EvaluateScalar(*this, statement.expression, "a rate");
    CheckFlow(flow, statement);
    unit().workspace.Charge(20);
    flows_.push_back(std::move(flow));
  }

  System TakeSystem() {
    System system = {std::move(flows_)};
    for (const auto& [slot, where] : differentials_) {
      system.differentials[slot] = {store().Find(where.first)->value, where.second};
    }
    return system;
  }

 private:
  Expr ReadState(const Element& element) override {
    if (element.lag > 0 && method_ != Method::kEuler)
      Fail(element.span, "only method = euler can read the lag of a state");
    return unit().Leaf(Op::kState, SlotOf(element), element.lag.value_or(0) + 1);
  }

  Expr ReadObserved(const Element& element) override {
    Fail(element.span, element.symbol.Introduce() + ", which has no value between rows; to drive " +
                           "the dynamics with it, declare an input and map it to the same column");
  }

  Reference ResolveState(const Symbol& state, const Target& target, bool grows) {
    Reference reference = Resolve(*this, state, target.name, target.subscripts, grows);
    if (reference.lag > 0) Fail(target.name.span, "the past cannot change; leave out the lag");
    return reference;
  }

  Element OneElement(const Symbol& state, const Target& target, bool grows) {
    const Reference reference = ResolveState(state, target, grows);
    if (!reference.shape.empty()) {
      Fail(target.name.span, "a flow takes one element, but this is " + Describe(reference.shape) +
                                 "; write it in a loop, with " + target.name.text + "[i]");
    }
    return FixedElements(*this, state, reference, target.name.span)[0];
  }

  int CompartmentOf(const Target& target) {
    const int slot = SlotOf(OneElement(FindState(target.name), target, false));
    NoteRole(slot, false, target.name);
    return slot;
  }

  int CounterOf(const Target& target) {
    Symbol* counter = unit().Find(target.name.text);
    if (counter == nullptr || counter->kind != Symbol::kState)
      counter = &unit().Declare(Symbol::kState, target.name);
    const int slot = unit().AddSlot(*counter, OneElement(*counter, target, true).index);
    NoteRole(slot, true, target.name);
    unit().model.states[slot].reset = State::kAfterEachRowTime;
    return slot;
  }

  void NoteRole(int slot, bool counts, const Name& name) {
    if (counts_.try_emplace(slot, counts).first->second == counts) return;
    Fail(name.span, Quoted(name.text) + " cannot both count a flow and be a compartment; a count " +
                        "starts again at each row, so it needs a name of its own");
  }

  void CheckDifferential(const Element& element, Expr change) {
    if (traits_.Of(change).bare_term) {
      Fail(element.span,
           "each term needs a dt or a dW, as in d(" + element.name() + ") = (a - b) * dt + c * dW");
    }
    if (method_ == Method::kRungeKutta && (change.dependence() & kOnDraws) != 0) {
      Fail(element.span, "method = rk4 is for equations without noise; leave out the method");
    }
    if (method_ == Method::kGillespie && !has_step_) {
      Fail(element.span,
           "a differential needs a step: write dynamics(method = gillespie, step = ...)");
    }
  }

  void CheckFlow(const System::Flow& flow, const Statement& statement) {
    const Span rate = statement.expression.span;
    if (flow.changes.empty()) Fail(flow.span, "a flow needs a state on at least one side");
    if (method_ == Method::kRungeKutta) {
      Fail(flow.span,
           "flows are random, and method = rk4 is for equations without noise; leave " +
               std::string("out the method, or write differentials such as d(S) = -rate * dt"));
    }
    const Expr used = Select(flow.guard, flow.rate, 0);
    const bool random = (used.dependence() & kOnDraws) != 0;
    if (traits_.Of(used).reads_step && !random)
      Fail(rate, "a rate is in events per unit of time; leave out 'dt'");
    if (method_ == Method::kEuler) {
      if (flow.sources.empty() || (flow.sources.size() == 1 && flow.sources.begin()->second == 1))
        return;
      unit().diagnostics.FailAbout(
          "step", flow.span,
          "a flow that takes more than one individual needs dynamics(method = gillespie)");
    }
    if (random)
      Fail(rate, "under method = gillespie a rate cannot use a draw; keep the noise in a state");
    if (traits_.Of(used).reads_time && !has_step_) {
      Fail(rate,
           "this rate changes with t, so say how often to update it: dynamics(method = gillespie, "
           "step = ...)");
    }
  }

  Method method_;
  bool has_step_;
  TimeTraits traits_;
  std::map<Index, Expr> normals_;
  std::map<int, bool> counts_;  // for each state in a flow, whether it is a counter
  std::vector<System::Flow> flows_;
  std::map<int, std::pair<Store::Key, Span>> differentials_;
};

// A compartment that only flows change stays a count, so it is checked once, at the start.
void RequireCounts(Unit& unit, const System& system, Code& step) {
  Block& initial = unit.model.initial;
  std::map<int, Expr> first;
  for (const Assignment& state : initial.assignments) {
    if (state.lag == 0) first[state.index] = {unit.workspace, state.value};
  }
  Code start(unit);
  for (const System::Flow& flow : system.flows) {
    for (const auto& [state, count] : flow.sources) {
      const bool drifts = system.differentials.contains(state);
      Requirement whole = Count(drifts ? unit.Leaf(Op::kState, state, 1) : first[state],
                                Quoted(unit.model.states[state].name) + ", which a flow leaves,");
      whole.cause += drifts ? "" : "; use round() in 'initial'";
      (drifts ? step : start).Require(whole, flow.span);
    }
  }
  std::ranges::copy(start.Finish().actions, std::back_inserter(initial.actions));
}

// A state that has overflowed stays infinite or NaN until the next row.
std::vector<DraftAction> FiniteAtRows(Unit& unit, const System& system) {
  std::map<int, Span> spans;
  for (const auto& [state, differential] : system.differentials) spans[state] = differential.span;
  const bool grows = std::ranges::any_of(system.flows, [&](const System::Flow& flow) {
    double gain = 0;
    for (const auto& [state, change] : flow.changes) {
      if (unit.model.states[state].reset == State::kNever) gain += change;
    }
    return gain > 0;
  });
  for (const System::Flow& flow : system.flows) {
    for (const auto& [state, change] : flow.changes) {
      if (grows) spans.try_emplace(state, flow.span);
    }
  }
  Code code(unit);
  for (const auto& [state, span] : spans) {
    code.Require(Finite(unit.Leaf(Op::kState, state), Quoted(unit.model.states[state].name)), span);
  }
  return code.actions();
}

}  // namespace

std::vector<DraftAction> LowerDynamics(Unit& unit, const BlockSyntax& block) {
  CheckOptions(unit, block, {"step", "method"});
  const Method method = MethodOf(unit, block);
  const std::optional<double> step = StepOf(unit, block);
  if (!step && method != Method::kGillespie && unit.diagnostics.Wants("step", block.keyword.span)) {
    unit.diagnostics.Report(block.keyword.span,
                            "give the longest step to take, as in dynamics(step = 0.1)");
  }
  unit.model.clock.step = step.value_or(kInfinity);
  DynamicsScope scope(unit, method, step.has_value());
  LowerStatements(scope, block.body);
  const System system = scope.TakeSystem();
  Code& code = scope.code();
  unit.model.graph.SetLine(block.keyword.span.line);
  if (!system.flows.empty()) unit.NoteWholeDraw(system.flows[0].span.line);
  RequireCounts(unit, system, code);
  EventStep result;
  if (method == Method::kEuler) result.next = StepByEuler(unit, system, code);
  if (method == Method::kRungeKutta) result.next = StepByRungeKutta(unit, system);
  if (method == Method::kGillespie) result = StepByGillespie(unit, system, code);
  for (const auto& [state, value] : result.next) code.Assign(state, value);
  unit.model.step = code.Finish();
  if (method == Method::kGillespie) unit.model.step.repeat_while = result.repeat.In(unit.workspace);
  return FiniteAtRows(unit, system);
}

}  // namespace motes
