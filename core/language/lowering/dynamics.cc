// `dynamics`: collects the flows and differentials, and hands them to a method.
#include <algorithm>
#include <array>
#include <deque>
#include <set>

#include "core/language/lowering/counters.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/integrators.h"
#include "core/language/lowering/laws.h"
#include "core/language/lowering/options.h"
#include "core/language/lowering/parts.h"
#include "core/language/lowering/statements.h"
#include "core/language/lowering/time_traits.h"
#include "core/language/lowering/updates.h"
#include "core/language/syntax/slice.h"

namespace motes {
namespace {

enum class Method { kEuler, kRungeKutta, kGillespie, kSolver, kExact };
constexpr std::array kMethodNames = {"euler", "rk4", "gillespie", "ode", "exact"};

std::string NameOf(Method method) {
  return std::string("method = ") + kMethodNames[static_cast<int>(method)];
}

bool HasRandomFlows(Method method) {
  return method == Method::kEuler || method == Method::kGillespie;
}

Method MethodOf(Unit& unit, const BlockSyntax& block) {
  const Expression* option = FindOption(block, "method");
  if (option == nullptr) return Method::kEuler;
  const auto found =
      std::ranges::find(kMethodNames, option->kind == Expression::kName ? option->text : "");
  if (found != kMethodNames.end()) return static_cast<Method>(found - kMethodNames.begin());
  unit.diagnostics.Report(option->span, "the method must be euler, rk4, gillespie, ode or exact");
  unit.diagnostics.Poison("step");
  return Method::kEuler;
}

class DynamicsScope : public Scope {
 public:
  DynamicsScope(Unit& unit, Method method, bool has_step)
      : Scope(unit), method_(method), has_step_(has_step), traits_(unit) {}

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

  // The assignments come after the step, and take the same draws.
  Value Define(const Definition& definition, const std::optional<Shape>& shape) override {
    Value value = Scope::Define(definition, shape);
    if (definition.law) drawn_[PlaceOf(definition)].push_back(value);
    return value;
  }

  Value TakeDrawn(const Definition& definition) {
    std::deque<Value>& values = drawn_[PlaceOf(definition)];
    if (values.empty())
      Fail(definition.target.name.span,
           "this draw must be made under the same conditions before the step and after it");
    Value value = std::move(values.front());
    values.pop_front();
    return value;
  }

  bool Assigns(const Statement& statement) const {
    return statement.kind == Statement::kSet &&
           states_.contains(statement.definition.target.name.text);
  }

  void Set(const Definition& definition) override {
    const Name& name = definition.target.name;
    if (states_.contains(name.text)) return;
    if (!name.text.starts_with("d") || !states_.contains(name.text.substr(1)))
      return Scope::Set(definition);
    Fail(name.span,
         "a differential is written d(" + name.text.substr(1) + ") = drift * dt + diffusion * dW");
  }

  void AddDifferential(const Statement& statement) override {
    const Definition& definition = statement.definition;
    const Symbol& state = FindState(definition.target.name);
    const bool grows = IsCounter(unit(), state.name.text) &&
                       (state.slots.empty() || !definition.target.subscripts.empty());
    const bool open = grows && definition.target.subscripts.empty();
    Reference reference = ResolveState(state, definition.target, grows);
    const Value changes =
        EvaluateDefinition(*this, definition, open ? std::nullopt : std::optional(reference.shape));
    if (open) Widen(reference, changes.shape);
    int next = 0;
    for (const Element& element : FixedElements(*this, state, reference, statement.span)) {
      if (grows) AddCounterSlot(unit(), *unit().Find(state.name.text), element.index);
      const Expr change = changes[next++];
      CheckDifferential(element, change);
      if (store().Find(element.key()) != nullptr)
        Fail(statement.span,
             "d(" + element.name() + ") is given twice; add the terms up in one line");
      store().Set(element.key(), {change, 0, true});
      differentials_.try_emplace(SlotOf(element), element.key(), statement.span);
    }
  }

  // On vectors there is a flow for each element, and a single state takes part in all of them.
  void AddFlow(const Statement& statement) override {
    const Flow& syntax = statement.flow;
    Shape shape;
    std::vector<std::vector<int>> sources, products;
    for (const Flow::Term& term : syntax.sources)
      sources.push_back(CompartmentsOf(term.compartment, shape));
    for (const Flow::Term& term : syntax.products)
      products.push_back(CompartmentsOf(term.compartment, shape));
    const std::vector<int> counters =
        syntax.counter ? CountersOf(*syntax.counter, shape) : std::vector<int>();
    const Value rates = Evaluate(*this, statement.expression);
    Agree(shape, rates.shape, statement.expression.span);
    for (int i = 0; i < SizeOf(shape); ++i) {
      const auto own = [&](const std::vector<int>& slots) {
        return slots[slots.size() == 1 ? 0 : i];
      };
      System::Flow flow = {.rate = rates[i], .guard = code().guard(), .span = statement.span};
      if (syntax.counter) flow.changes[own(counters)] += 1;
      for (size_t k = 0; k < sources.size(); ++k) {
        flow.sources[own(sources[k])] += syntax.sources[k].count;
        flow.changes[own(sources[k])] -= syntax.sources[k].count;
      }
      for (size_t k = 0; k < products.size(); ++k)
        flow.changes[own(products[k])] += syntax.products[k].count;
      CheckFlow(flow, statement);
      unit().workspace.Charge(20);
      flows_.push_back(std::move(flow));
    }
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
    return element.lag > 0 ? unit().Leaf(Op::kState, SlotOf(element), *element.lag + 1)
                           : unit().BeforeStep(SlotOf(element));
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

  void Agree(Shape& shape, const Shape& other, Span span) {
    if (shape.empty()) shape = other;
    if (!other.empty() && other != shape)
      Fail(span,
           "the sizes in this flow do not match: " + Describe(shape) + " and " + Describe(other));
  }

  std::vector<int> CompartmentsOf(const Target& target, Shape& shape) {
    const Symbol& state = FindState(target.name);
    const Reference reference = ResolveState(state, target, false);
    Agree(shape, reference.shape, target.name.span);
    std::vector<int> slots;
    for (const Element& element : FixedElements(*this, state, reference, target.name.span))
      NoteRole(slots.emplace_back(SlotOf(element)), false, target.name);
    return slots;
  }

  std::vector<int> CountersOf(const Target& target, Shape& shape) {
    Symbol& counter = FindOrAddCounter(unit(), target.name);
    Reference reference = ResolveState(counter, target, true);
    if (counter.slots.empty() && target.subscripts.empty()) Widen(reference, shape);
    Agree(shape, reference.shape, target.name.span);
    std::vector<int> slots;
    for (const Element& element : FixedElements(*this, counter, reference, target.name.span))
      NoteRole(slots.emplace_back(AddCounterSlot(unit(), counter, element.index)), true,
               target.name);
    return slots;
  }

  static std::pair<int, int> PlaceOf(const Definition& definition) {
    return {definition.target.name.span.line, definition.target.name.span.column};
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
    if ((method_ == Method::kRungeKutta || method_ == Method::kSolver) &&
        (change.dependence() & kOnDraws) != 0) {
      Fail(element.span, NameOf(method_) + " is for equations without noise; leave out the method");
    }
    if (method_ == Method::kExact && !drawn_.empty())
      Fail(element.span,
           "under method = exact all noise comes from dW; leave out the 'let' that draws, or the "
           "method");
    if (method_ == Method::kGillespie && !has_step_) {
      Fail(element.span,
           "a differential needs a step: write dynamics(method = gillespie, step = ...)");
    }
  }

  void CheckFlow(const System::Flow& flow, const Statement& statement) {
    const Span rate = statement.expression.span;
    if (flow.changes.empty()) Fail(flow.span, "a flow needs a state on at least one side");
    const Expr used = Select(flow.guard, flow.rate, 0);
    const bool random = (used.dependence() & kOnDraws) != 0;
    if (traits_.Of(used).reads_step && method_ != Method::kEuler)
      Fail(rate,
           "a rate is in events per unit of time; under " + NameOf(method_) + ", leave out 'dt'");
    if (!HasRandomFlows(method_)) {
      if (random)
        Fail(rate, "under " + NameOf(method_) +
                       " a flow moves its mean amount, so its rate cannot use a draw; leave out "
                       "the method");
      return;
    }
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
  const std::set<std::string> states_ = StateNames(unit());
  std::map<std::pair<int, int>, std::deque<Value>> drawn_;  // by the place of the definition
  std::map<Index, Expr> normals_;
  std::map<int, bool> counts_;  // for each state in a flow, whether it is a counter
  std::vector<System::Flow> flows_;
  std::map<int, std::pair<Store::Key, Span>> differentials_;
};

// The assignments among the statements of `dynamics`, with the values that they read computed anew.
class AssignmentScope : public UpdateScope {
 public:
  explicit AssignmentScope(DynamicsScope& before) : UpdateScope(before.unit()), before_(before) {}

  std::optional<Value> ReadOwn(const Name& name, std::span<const Expression> subscripts) override {
    return before_.ReadOwn(name, subscripts);
  }
  Value Define(const Definition& definition, const std::optional<Shape>& shape) override {
    if (!definition.law) return Scope::Define(definition, shape);
    Value value = before_.TakeDrawn(definition);
    Pin(value);
    return value;
  }

 private:
  DynamicsScope& before_;
};

void ApplyAssignments(DynamicsScope& scope, const BlockSyntax& block, EventStep& step) {
  const std::vector<Statement> assignments =
      Slice(block.body, {}, [&](const Statement& statement) { return scope.Assigns(statement); });
  if (assignments.empty()) return;
  AssignmentScope after(scope);
  LowerStatements(after, assignments);
  after.Apply(step.finishes, /*sees_row=*/false, step.next, scope.code());
}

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
      if (!drifts) unit.whole_states.insert(state);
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

Dynamics LowerDynamics(Unit& unit, const BlockSyntax& block) {
  constexpr double kDefaultTolerance = 1e-6;
  const Method method = MethodOf(unit, block);
  CheckOptions(unit, block,
               method == Method::kSolver ? std::vector<std::string>{"step", "method", "tolerance"}
                                         : std::vector<std::string>{"step", "method"});
  const std::optional<double> step = PositiveOption(unit, block, "step");
  if (!step && (method == Method::kEuler || method == Method::kRungeKutta) &&
      unit.diagnostics.Wants("step", block.keyword.span))
    unit.diagnostics.Report(block.keyword.span,
                            "give the longest step to take, as in dynamics(step = 0.1)");
  unit.model.clock.step = step.value_or(kInfinity);
  const double tolerance = PositiveOption(unit, block, "tolerance").value_or(kDefaultTolerance);
  if (tolerance < 1e-13 || tolerance > 0.1)
    unit.diagnostics.Report(FindOption(block, "tolerance")->span,
                            "the tolerance must be from 1e-13 to 0.1");

  // A window must be emptied in the step's first run alone.
  const auto has_window = [](const Counter& counter) { return counter.window > 0; };
  const int clock =
      method == Method::kGillespie && std::ranges::any_of(unit.model.counters, has_window)
          ? AddHiddenState(unit, kClockName)
          : -1;
  if (clock >= 0) unit.first_run = Not(unit.BeforeStep(clock));

  DynamicsScope scope(unit, method, step.has_value());
  LowerStatements(scope, block.body);
  System system = scope.TakeSystem();
  system.clock = clock;
  if (!HasRandomFlows(method)) TakeMeansOfFlows(unit, system);
  Code& code = scope.code();
  if (!system.flows.empty()) unit.NoteWholeDraw(system.flows[0].span.line);
  EventStep result;
  unit.Attempt(block.keyword.span, [&] {
    RequireCounts(unit, system, code);
    if (method == Method::kEuler) result.next = StepByEuler(unit, system, code);
    if (method == Method::kRungeKutta) result.next = StepByRungeKutta(unit, system);
    if (method == Method::kGillespie) result = StepByGillespie(unit, system, code);
    if (method == Method::kSolver) result.next = StepBySolver(unit, system, tolerance, code);
    if (method == Method::kExact) result.next = StepExactly(unit, system);
  });
  for (const auto& [state, counter] : unit.windows)
    result.next.try_emplace(state, unit.BeforeStep(state));
  const NextStates moved = result.next;
  unit.Attempt(block.keyword.span, [&] { ApplyAssignments(scope, block, result); });
  for (const auto& [state, value] : result.next) code.Assign(state, value);
  unit.model.step = code.Finish();
  if (method == Method::kGillespie) unit.model.step.repeat_while = result.repeat.In(unit.workspace);
  Dynamics dynamics = {FiniteAtRows(unit, system), result.finishes};
  for (const auto& [state, differential] : system.differentials) {
    const auto changes = [&, state = state](const System::Flow& flow) {
      return flow.changes.contains(state);
    };
    if (moved.contains(state) && moved.at(state).SameAs(result.next[state]) &&
        std::ranges::none_of(system.flows, changes))
      dynamics.differentials[state] = differential.change;
  }
  return dynamics;
}

}  // namespace motes
