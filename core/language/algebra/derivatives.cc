#include "core/language/algebra/derivatives.h"

#include <boost/math/special_functions/polygamma.hpp>
#include <cmath>
#include <exception>

#include "core/language/routines/routine.h"

namespace motes {
namespace {

double EvaluatePolygamma(double x, double order, double /*unused*/) {
  namespace policies = boost::math::policies;
  if (!std::isfinite(x)) return kNan;
  try {
    return boost::math::polygamma(static_cast<int>(order), x,
                                  policies::policy<policies::promote_double<false>>());
  } catch (const std::exception&) {
    return kNan;
  }
}

// The derivative of order `order` + 1 of log Gamma, so that order 0 is the digamma function.
Expr Polygamma(int order, Expr x) {
  static constexpr ScalarFunction kPolygamma = {
      .name = "lgamma", .evaluate = EvaluatePolygamma, .partial = [](Expr call, int /*place*/) {
        return Polygamma(static_cast<int>(*call.arg(1).constant()) + 1, call.arg(0));
      }};
  return Call(kPolygamma, x, order);
}

}  // namespace

Expr PartialDerivative(Expr x, int place) {
  if (x.op() == Op::kCall && x.function()->partial == nullptr)
    throw NoDerivative{x.function()->name, x.workspace()->graph()[x.In(*x.workspace())].line};
  const Expr a = x.arg(0);
  const bool first = place == 0;
  // clang-format off
  switch (x.op()) {
    case Op::kAbs: return Select(a < 0, -1, 1);
    case Op::kSqrt: return 0.5 / x;
    case Op::kExp: return x;
    case Op::kExpm1: return x + 1;
    case Op::kLog: return 1 / a;
    case Op::kLog1p: return 1 / (a + 1);
    case Op::kSin: return Unary(Op::kCos, a);
    case Op::kCos: return -Unary(Op::kSin, a);
    case Op::kTanh: return 1 - x * x;
    case Op::kLogGamma: return Polygamma(0, a);
    case Op::kCall: return x.function()->partial(x, place);
    case Op::kAdd: return 1;
    case Op::kSubtract: return first ? 1 : -1;
    case Op::kMultiply: return x.arg(1 - place);
    case Op::kDivide: return (first ? 1 : -x) / x.arg(1);
    case Op::kPower: return first ? x.arg(1) * Binary(Op::kPower, a, x.arg(1) - 1) : x * Log(a);
    case Op::kModulo: return first ? 1 : -Floor(a / x.arg(1));
    default: return 0;
  }
  // clang-format on
}

Differentiator::Differentiator(Workspace& workspace, std::span<const NodeId> variables)
    : workspace_(workspace), readers_(workspace.graph().size()) {
  for (NodeId id = 0; id < readers_.size(); ++id) {
    for (const NodeId arg : workspace.graph()[id].args) {
      if (arg != kNoNode) ++readers_[arg];
    }
  }
  for (int i = 0; i < variables.size(); ++i) gradients_[variables[i]] = {{i, 1}};
}

const Gradient& Differentiator::Of(NodeId root) {
  if (root != kNoNode && root < readers_.size()) readers_[root] += 2;
  for (std::vector<NodeId> pending = {root}; !pending.empty();) {
    const NodeId id = pending.back();
    const size_t before = pending.size();
    if (!gradients_.contains(id)) {
      for (const NodeId arg : workspace_.graph()[id].args) {
        if (!gradients_.contains(arg)) pending.push_back(arg);
      }
      if (pending.size() > before) continue;
      gradients_[id] = Derive(id);
    }
    pending.pop_back();
  }
  return gradients_.at(root);
}

bool Differentiator::IsPartialSum(NodeId id) const {
  const Op op = workspace_.graph()[id].op;
  return (op == Op::kAdd || op == Op::kSubtract) && id < readers_.size() && readers_[id] == 1;
}

Gradient Differentiator::Derive(NodeId id) {
  const Node node = workspace_.graph()[id];
  if (IsLeaf(node.op) || IsDraw(node.op) || node.op == Op::kList || node.op == Op::kRoutine)
    return {};
  if (node.op == Op::kResult) return DeriveResult(node);
  const Expr x(workspace_, id);
  const auto of = [&](int place) -> const Gradient& { return gradients_.at(node.args[place]); };
  // A long sum hands its gradient on from term to term. Copies would take the square of its length.
  int taken = -1;
  if (node.op == Op::kAdd && IsPartialSum(node.args[1])) taken = 1;
  if ((node.op == Op::kAdd || node.op == Op::kSubtract) && IsPartialSum(node.args[0])) taken = 0;
  Gradient sum = taken < 0 ? Gradient() : std::move(gradients_.extract(node.args[taken]).mapped());
  for (int place = 0; place < 3; ++place) workspace_.Charge(place == taken ? 1 : of(place).size());
  if (node.op == Op::kSelect) return SelectTerms(x.arg(0), of(1), of(2));
  if (node.op == Op::kMin || node.op == Op::kMax)
    return SelectTerms(Equal(x, x.arg(0)), of(0), of(1));
  for (int place = 0; place < 3; ++place) {
    if (place == taken || of(place).empty()) continue;
    const Expr partial = PartialDerivative(x, place);
    if (partial.Is(0)) continue;
    for (const auto& [variable, slope] : of(place)) sum[variable] = sum[variable] + slope * partial;
  }
  return sum;
}

Gradient Differentiator::DeriveResult(const Node& result) {
  const Node run = workspace_.graph()[result.args[0]];
  const std::vector<NodeId> arguments = workspace_.graph().ArgumentsOf(run);
  const std::shared_ptr<const Routine> routine = workspace_.graph().RoutineOf(run);
  Gradient sum;
  for (int place = 0; place < arguments.size(); ++place) {
    if (gradients_.at(arguments[place]).empty()) continue;
    std::vector<Expr>& partials = routine_partials_[{result.args[0], place}];
    if (partials.empty()) partials = routine->Partials(ExprsOf(workspace_, arguments), place);
    for (const auto& [variable, slope] : gradients_.at(arguments[place]))
      sum[variable] = sum[variable] + slope * partials[result.index];
  }
  return sum;
}

Linearity::Linearity(const Graph& graph, std::span<const NodeId> variables)
    : varies_(graph.size()), nonlinear_(graph.size(), kNoNode) {
  for (const NodeId variable : variables) varies_[variable] = true;
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (varies_[id]) continue;
    for (const NodeId arg : graph[id].args) {
      if (Varies(arg)) varies_[id] = true;
      if (nonlinear_[id] == kNoNode) nonlinear_[id] = FirstNonlinear(arg);
    }
    if (varies_[id] && nonlinear_[id] == kNoNode && IsNonlinear(graph[id])) nonlinear_[id] = id;
  }
}

bool Linearity::IsNonlinear(const Node& node) const {
  const bool first = Varies(node.args[0]), second = Varies(node.args[1]);
  if (node.op == Op::kMultiply) return first && second;
  if (node.op == Op::kDivide) return second;
  if (node.op == Op::kSelect) return first;
  return node.op != Op::kAdd && node.op != Op::kSubtract;
}

}  // namespace motes
