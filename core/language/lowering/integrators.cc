#include "core/language/lowering/integrators.h"

#include <utility>

#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/substitute.h"
#include "core/language/distributions/distribution.h"

namespace motes {
namespace {

constexpr const char* kRate = "the rate of a flow";

Expr& NextOf(Unit& unit, NextStates& next, int state) {
  return next.try_emplace(state, unit.BeforeStep(state)).first->second;
}

void AddEvents(Unit& unit, const System::Flow& flow, Expr events, NextStates& next) {
  for (const auto& [state, change] : flow.changes) {
    Expr& value = NextOf(unit, next, state);
    if (change != 0) value = change < 0 ? value - events * -change : value + events * change;
  }
}

void RequireRate(const System::Flow& flow, Expr rate, Code& code) {
  const Code::Guarded where(code, flow.guard);
  code.Require(NotNegative(rate, kRate), flow.span);
}

class EulerMultinomial {
 public:
  EulerMultinomial(Unit& unit, const System& system, Code& code)
      : unit_(unit), code_(code), step_(unit.Leaf(Op::kStepSize)), draws_(unit.workspace) {
    for (const System::Flow& flow : system.flows) {
      exits_[flow.sources.empty() ? kOutside : flow.sources.begin()->first].push_back(&flow);
    }
  }

  void Run(NextStates& next) {
    for (const auto& [source, flows] : exits_) {
      unit_.model.graph.SetLine(flows[0]->span.line);
      const std::vector<Expr> events = source == kOutside ? Arrive(flows) : Leave(source, flows);
      for (size_t i = 0; i < flows.size(); ++i) AddEvents(unit_, *flows[i], events[i], next);
    }
  }

 private:
  static constexpr int kOutside = -1;

  std::vector<Expr> Arrive(const std::vector<const System::Flow*>& flows) {
    std::vector<Expr> events;
    for (const System::Flow* flow : flows) {
      const Expr mean = Regroup(flow->rate * step_);
      RequireRate(*flow, mean, code_);
      events.push_back(draws_.Poisson(Select(flow->guard, mean, 0)));
    }
    return events;
  }

  std::vector<Expr> Leave(int source, const std::vector<const System::Flow*>& flows) {
    const Expr count = unit_.BeforeStep(source);
    std::vector<Expr> hazards;
    hazards.reserve(flows.size());
    for (const System::Flow* flow : flows)
      hazards.push_back(Select(flow->guard, Hazard(*flow, count), 0));
    const Expr probability = -Expm1(Regroup(Sum(hazards) * -step_));
    return DrawMultinomial(draws_.Binomial(count, probability), hazards, draws_);
  }

  // The rate for each individual.
  Expr Hazard(const System::Flow& flow, Expr count) {
    const std::optional<Expr> cancelled = Cancel(flow.rate, count);
    if (!cancelled) {
      RequireRate(flow, flow.rate, code_);
      return Select(count, flow.rate / count, 0);
    }
    // Mass action needs no check for each particle: counts are never negative.
    const auto [coefficient, rest] = Factor(*cancelled);
    if (rest.Is(1) || IsCount(rest)) {
      RequireRate(flow, coefficient, code_);
      return rest * coefficient;
    }
    const Expr hazard = Regroup(*cancelled);
    RequireRate(flow, hazard * count, code_);
    return Max(hazard, 0);
  }

  bool IsCount(Expr x) {
    if (x.op() != Op::kState) return false;
    const Node& leaf = unit_.model.graph[x.In(unit_.workspace)];
    return leaf.lag == 1 && exits_.contains(leaf.index);
  }

  Unit& unit_;
  Code& code_;
  Expr step_;
  Draws draws_;
  std::map<int, std::vector<const System::Flow*>> exits_;
};

// The operations under the differentials whose values jump, in the order of the graph.
std::vector<NodeId> Switches(Unit& unit, const System& system) {
  std::vector<NodeId> nodes;
  nodes.reserve(system.differentials.size());
  for (const auto& [state, differential] : system.differentials)
    nodes.push_back(differential.change.In(unit.workspace));
  nodes = unit.model.graph.Reachable(nodes);
  std::erase_if(nodes, [&](NodeId id) {
    const Op op = unit.model.graph[id].op;
    return (op < Op::kLess || op > Op::kEqual) && op != Op::kFloor && op != Op::kModulo;
  });
  return nodes;
}

// The derivatives at `elapsed` into the step, after moving that far along `direction`. A switch at
// either end of the step lies outside it, so switches read a time that is `inward` from `elapsed`.
NextStates Slopes(Unit& unit, const System& system, const NextStates& direction, Expr elapsed,
                  Expr inward = 0) {
  const auto at = [&](Expr time) {
    Substitution substitution(unit.workspace);
    substitution.Replace(unit.Leaf(Op::kStepSize), 1);
    substitution.Replace(unit.Leaf(Op::kTime), time);
    InterpolateInputs(unit, time - unit.Leaf(Op::kTime), substitution);
    for (const auto& [state, slope] : direction) {
      const Expr before = unit.BeforeStep(state);
      substitution.Replace(before, before + slope * elapsed);
    }
    return substitution;
  };
  const Expr time = unit.Leaf(Op::kTime) + elapsed;
  Substitution moved = at(time), inside = at(time + inward);
  for (const NodeId id : Switches(unit, system))
    moved.Replace({unit.workspace, id}, inside({unit.workspace, id}));
  NextStates slopes;
  for (const auto& [state, differential] : system.differentials) {
    unit.model.graph.SetLine(differential.span.line);
    slopes[state] = Regroup(moved(differential.change));
  }
  return slopes;
}

}  // namespace

NextStates StepByEuler(Unit& unit, const System& system, Code& code) {
  NextStates next;
  EulerMultinomial(unit, system, code).Run(next);
  for (const auto& [state, differential] : system.differentials) {
    unit.model.graph.SetLine(differential.span.line);
    Expr& value = NextOf(unit, next, state);
    value = Accumulate(value, differential.change);
  }
  return next;
}

NextStates StepByRungeKutta(Unit& unit, const System& system) {
  const Expr step = unit.Leaf(Op::kStepSize);
  // This is far more than the rounding of a time, and far less than a step.
  const Expr sliver = step * 1e-9;
  const Expr inward = sliver + Abs(unit.Leaf(Op::kTime)) * 1e-14;
  NextStates k1 = Slopes(unit, system, {}, 0, inward);
  NextStates k2 = Slopes(unit, system, k1, step / 2);
  NextStates k3 = Slopes(unit, system, k2, step / 2);
  NextStates k4 = Slopes(unit, system, k3, step, -inward);
  NextStates next;
  for (const auto& [state, first] : k1) {
    const Expr middle = k2[state] + k3[state];
    const Expr total = first + k4[state] + middle * 2;
    NextOf(unit, next, state) = unit.BeforeStep(state) + total * (step / 6);
  }
  return next;
}

EventStep StepByGillespie(Unit& unit, const System& system, Code& code) {
  std::vector<Expr> cumulative = {0};
  Expr valid = 1;
  for (const System::Flow& flow : system.flows) {
    Expr rate = Select(flow.guard, Regroup(flow.rate), 0);
    code.Require(NotNegative(rate, kRate), flow.span);
    valid = And(valid, rate >= 0);
    for (const auto& [state, count] : flow.sources)
      rate = Select(unit.BeforeStep(state) >= count, rate, 0);
    cumulative.push_back(cumulative.back() + rate);
  }
  Draws draws(unit.workspace);
  const Expr total = cumulative.back();
  const int clock = system.clock >= 0 ? system.clock : AddHiddenState(unit, kClockName);
  const Expr elapsed = unit.BeforeStep(clock);
  const Expr arrival = elapsed - Log(draws.Uniform()) / total;
  // An invalid particle must stop too, or it would hold up the others.
  valid = And(valid, And(total > 0, total <= kLargest));
  const Expr fires = And(valid, arrival <= unit.Leaf(Op::kStepSize));
  EventStep step = {{{clock, Select(fires, arrival, kInfinity)}}, fires};
  const Expr level = Select(fires, draws.Uniform() * total, 0);
  for (size_t i = 0; i < system.flows.size(); ++i) {
    const Expr reached = cumulative[i] < level;
    AddEvents(unit, system.flows[i], reached - (cumulative[i + 1] < level), step.next);
  }
  const Expr finishes = step.finishes = And(Not(fires), elapsed < kInfinity);
  for (const auto& [state, differential] : system.differentials) {
    const int held = AddHiddenState(unit, "(change of " + unit.model.states[state].name + ")");
    const Expr change = step.next[held] =
        Select(elapsed, unit.BeforeStep(held), differential.change);
    Expr& value = NextOf(unit, step.next, state);
    value = value + Select(finishes, change, 0);
  }
  return step;
}

int AddHiddenState(Unit& unit, const std::string& name) {
  unit.model.states.push_back({name, State::kBeforeEachStep});
  return static_cast<int>(unit.model.states.size()) - 1;
}

void InterpolateInputs(Unit& unit, Expr elapsed, Substitution& substitution) {
  for (int column = 0; column < unit.model.columns.size(); ++column) {
    if (!unit.model.columns[column].interpolated) continue;
    const Expr start = unit.Leaf(Op::kData, column), end = unit.Leaf(Op::kData, column, kAtStepEnd);
    substitution.Replace(start, start + (end - start) / unit.Leaf(Op::kStepSize) * elapsed);
  }
}

void TakeMeansOfFlows(Unit& unit, System& system) {
  for (const System::Flow& flow : std::exchange(system.flows, {})) {
    const Expr amount = Select(flow.guard, flow.rate, 0) * unit.Leaf(Op::kStepSize);
    for (const auto& [state, change] : flow.changes) {
      Expr& total = system.differentials.try_emplace(state, System::Differential{0, flow.span})
                        .first->second.change;
      if (change != 0)
        total = change < 0 && !total.Is(0) ? total - amount * -change : total + amount * change;
    }
  }
}

}  // namespace motes
