#include "core/language/identities.h"

#include <cmath>

namespace motes {
namespace {

bool IsPowerOfTwo(double x) {
  int exponent = 0;
  return std::abs(std::frexp(x, &exponent)) == 0.5 && std::abs(exponent) < 100;
}

NodeId Scale(Graph& graph, NodeId x, double factor) {
  return graph.Apply(Op::kMultiply, x, graph.Constant(factor));
}

NodeId Product(Graph& graph, NodeId a, NodeId b) {
  const std::optional<double> factor = graph.ConstantValue(b);
  if (factor == 1.0) return a;
  if (!factor || graph[a].op != Op::kMultiply) return kNoNode;
  const std::optional<double> inner = graph.ConstantValue(graph[a].args[1]);
  if (!inner || !(IsPowerOfTwo(*inner) || IsPowerOfTwo(*factor))) return kNoNode;
  return Scale(graph, graph[a].args[0], *inner * *factor);
}

NodeId Quotient(Graph& graph, NodeId a, NodeId b) {
  if (const auto divisor = graph.ConstantValue(b); divisor && IsPowerOfTwo(*divisor)) {
    return Scale(graph, a, 1 / *divisor);
  }
  if (graph.ConstantValue(a) == 1.0 && graph[b].op == Op::kExp) {
    return graph.Apply(Op::kExp, Scale(graph, graph[b].args[0], -1));
  }
  return kNoNode;
}

NodeId Power(Graph& graph, NodeId base, NodeId exponent) {
  const std::optional<double> power = graph.ConstantValue(exponent);
  if (!power) return kNoNode;
  if (*power == 0) return graph.Constant(1);
  if (*power == 1) return base;
  if (*power == 0.5) return graph.Apply(Op::kSqrt, base);
  if (*power != std::floor(*power) || std::abs(*power) > 16) return kNoNode;
  const auto raised = [&](double n) { return graph.Apply(Op::kPower, base, graph.Constant(n)); };
  if (*power < 0) {
    const NodeId divisor = raised(-*power);
    return graph.Apply(Op::kDivide, graph.Constant(1), divisor);
  }
  const NodeId lower = raised(std::floor(*power / 2));
  return graph.Apply(Op::kMultiply, lower, raised(std::ceil(*power / 2)));
}

}  // namespace

NodeId ApplyIdentity(Graph& graph, Op op, NodeId a, NodeId b, NodeId c) {
  switch (op) {
    case Op::kAdd:
    case Op::kSubtract:
      return graph.ConstantValue(b) == 0.0 ? a : kNoNode;
    case Op::kMultiply:
      return Product(graph, a, b);
    case Op::kDivide:
      return Quotient(graph, a, b);
    case Op::kPower:
      return Power(graph, a, b);
    case Op::kLog:
      return graph[a].op == Op::kExp ? graph[a].args[0] : kNoNode;
    case Op::kSqrt:
      if (graph[a].op != Op::kExp) return kNoNode;
      return graph.Apply(Op::kExp, Scale(graph, graph[a].args[0], 0.5));
    case Op::kSelect:
      if (const auto condition = graph.ConstantValue(a)) return *condition != 0 ? b : c;
      return b == c ? b : kNoNode;
    default:
      return kNoNode;
  }
}

}  // namespace motes
