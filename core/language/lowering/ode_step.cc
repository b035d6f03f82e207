// `dynamics(method = ode)`: hands the differentials to the solver, as an OdeSystem.

#include <algorithm>
#include <memory>
#include <set>
#include <unordered_map>

#include "core/language/algebra/derivatives.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/lowering/integrators.h"
#include "core/language/routines/ode_system.h"

namespace motes {
namespace {

// Finds the times at which a slope may jump because of t alone, such as those of t < 30,
// t % 7 >= 5 and floor(t). The error control copes with other jumps, but might step over a pulse.
class BreakFinder {
 public:
  BreakFinder(Unit& unit, const std::vector<NodeId>& states, NodeId time)
      : workspace_(unit.workspace),
        in_states_(unit.model.graph, states),
        in_time_(unit.model.graph, {&time, 1}),
        derivatives_(workspace_, {&time, 1}),
        at_zero_(workspace_) {
    at_zero_.Replace({workspace_, time}, 0);
  }

  // Each is a time and then a period.
  std::vector<Expr> Find(const std::vector<NodeId>& nodes) && {
    for (const NodeId id : nodes) {
      if (!in_time_.Varies(id) || in_states_.Varies(id)) continue;
      const Expr x(workspace_, id);
      if (x.op() == Op::kFloor) Add(x.arg(0), 0, 1);
      if (x.op() == Op::kModulo && !Moves(x.arg(1))) Add(x.arg(0), 0, x.arg(1));
      if (x.op() >= Op::kLess && x.op() <= Op::kEqual) AddComparison(x.arg(0), x.arg(1));
    }
    return std::move(breaks_);
  }

 private:
  bool Moves(Expr x) { return !x.constant() && in_time_.Varies(x.In(workspace_)); }

  void AddComparison(Expr side, Expr level) {
    if (!Moves(side)) std::swap(side, level);
    if (Moves(level)) return Add(side, level, kInfinity);
    if (side.op() == Op::kModulo && !Moves(side.arg(1)))
      return Add(side.arg(0), level, side.arg(1));
    if (side.op() != Op::kAbs) return Add(side, level, kInfinity);
    Add(side.arg(0), level, kInfinity);
    Add(side.arg(0), -level, kInfinity);
  }

  // The times at which `line` equals `level` plus a multiple of `period`, if both are affine in t.
  void Add(Expr line, Expr level, Expr period) {
    const auto curved = [&](Expr x) {
      return x.workspace() != nullptr && x.In(workspace_) < known_ &&
             in_time_.FirstNonlinear(x.In(workspace_)) != kNoNode;
    };
    if (curved(line) || curved(level)) return;
    const Expr slope = SlopeOf(line) - SlopeOf(level);
    const Expr time = (at_zero_(level) - at_zero_(line)) / slope, every = Abs(period / slope);
    if (seen_.emplace(time.In(workspace_), every.In(workspace_)).second)
      breaks_.insert(breaks_.end(), {time, every});
  }

  Expr SlopeOf(Expr x) {
    const Gradient& gradient = derivatives_.Of(x.In(workspace_));
    return gradient.empty() ? 0 : gradient.begin()->second;
  }

  Workspace& workspace_;
  const NodeId known_ = workspace_.graph().size();  // the nodes that the two below cover
  const Linearity in_states_, in_time_;
  Differentiator derivatives_;
  Substitution at_zero_;
  std::set<std::pair<NodeId, NodeId>> seen_;
  std::vector<Expr> breaks_;
};

// Copies what changes within the step into the system's own graph. The rest become its
// coefficients, which are returned. The last of `variables` is the time.
std::vector<NodeId> Extract(const Graph& graph, const std::vector<NodeId>& variables,
                            const std::vector<NodeId>& slopes, OdeSystem& system) {
  std::unordered_map<NodeId, NodeId> copies = {{kNoNode, kNoNode}};
  for (int i = 0; i < variables.size(); ++i)
    copies[variables[i]] =
        i + 1 < variables.size() ? system.graph.Leaf(Op::kState, i) : system.graph.Leaf(Op::kTime);
  std::vector<NodeId> coefficients;
  const auto copy_of = [&](NodeId id) {
    if (const auto found = copies.find(id); found != copies.end()) return found->second;
    if (const std::optional<double> number = graph.ConstantValue(id))
      return system.graph.Constant(*number);
    coefficients.push_back(id);
    return copies[id] =
               system.graph.Leaf(Op::kParameter, static_cast<int>(coefficients.size()) - 1);
  };
  const Linearity linearity(graph, variables);
  for (const NodeId id : graph.Reachable(slopes)) {
    if (copies.contains(id) || (!linearity.Varies(id) && graph[id].op != Op::kList)) continue;
    std::array<NodeId, 3> args = graph[id].args;
    for (NodeId& arg : args) arg = copy_of(arg);
    copies[id] = system.graph.Copy(graph, graph[id], args);
  }
  for (const NodeId slope : slopes) system.slopes.push_back(copy_of(slope));
  return coefficients;
}

}  // namespace

NextStates StepBySolver(Unit& unit, const System& system, double tolerance, Code& code) {
  if (system.differentials.empty()) return {};
  Workspace& workspace = unit.workspace;
  const Expr start = unit.Leaf(Op::kTime), length = unit.Leaf(Op::kStepSize);
  // A leaf of its own stands for the running time, since the coefficients may read the start.
  const Expr time = unit.Leaf(Op::kTime, 1);
  Substitution within(workspace);
  within.Replace(length, 1);
  within.Replace(start, time);
  InterpolateInputs(unit, time - start, within);
  std::vector<NodeId> variables, slopes;
  for (const auto& [state, differential] : system.differentials) {
    variables.push_back(unit.BeforeStep(state).In(workspace));
    slopes.push_back(within(differential.change).In(workspace));
  }
  const std::vector<NodeId> states = variables;
  variables.push_back(time.In(workspace));

  std::vector<Expr> arguments =
      BreakFinder(unit, states, variables.back()).Find(unit.model.graph.Reachable(slopes));
  const auto ode = std::make_shared<OdeSystem>();
  ode->breaks = static_cast<int>(arguments.size() / 2);
  ode->tolerance = tolerance;
  arguments.insert(arguments.begin(), {start, length});
  for (const NodeId id : states) arguments.emplace_back(workspace, id);
  for (const NodeId id : Extract(unit.model.graph, variables, slopes, *ode))
    arguments.emplace_back(workspace, id);
  // The solver writes the system out once for each of its stages.
  workspace.Charge(int64_t{6} * ode->graph.size());

  const std::vector<Expr> solution = (*ode)(arguments);
  code.Require({solution[0], -kLargest, kLargest,
                "the ODE could not be solved, since a slope is not a number, the solution grows "
                "without bound, or it needs too many steps"},
               unit.place);
  NextStates next;
  for (const auto& [state, differential] : system.differentials)
    next.emplace(state, solution[next.size()]);
  return next;
}

}  // namespace motes
