#include "core/language/graph.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

#include "absl/hash/hash.h"
#include "core/language/routines/routine.h"

namespace motes {
namespace {

auto Identity(const Node& node) {
  return std::tuple(node.op, node.args, node.index, node.lag, std::bit_cast<uint64_t>(node.value),
                    std::bit_cast<uint64_t>(node.log_odds),
                    reinterpret_cast<uintptr_t>(node.function));
}

size_t HashOf(const Node& node) {
  const auto pack = [](int32_t high, int32_t low) {
    return uint64_t{static_cast<uint32_t>(high)} << 32 | static_cast<uint32_t>(low);
  };
  return absl::HashOf(pack(node.args[0], node.args[1]),
                      pack(node.args[2] ^ node.lag << 8, node.index) + static_cast<int>(node.op),
                      std::bit_cast<uint64_t>(node.value));
}

uint8_t OwnDependence(Op op) {
  if (op == Op::kParameter) return kOnParameters;
  if (op == Op::kEffect) return kOnEffects;
  if (op == Op::kState) return kOnStates;
  if (op == Op::kGuide) return kOnData | kOnParameters;
  if (op == Op::kData || op == Op::kTime || op == Op::kSignal || op == Op::kStepSize)
    return kOnData;
  return IsDraw(op) ? kOnDraws : 0;
}

bool Commutes(Op op) { return op == Op::kAdd || op == Op::kMultiply || op == Op::kEqual; }

// The values of `args`, if all are constants.
std::optional<std::array<double, 3>> Constants(const Graph& graph, std::array<NodeId, 3> args) {
  std::array<double, 3> values = {};
  for (int i = 0; i < 3 && args[i] != kNoNode; ++i) {
    if (graph[args[i]].op != Op::kConstant) return std::nullopt;
    values[i] = graph[args[i]].value;
  }
  return values;
}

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

// A cheaper node that equals op(a, b, c), or kNoNode. A commutative operation must have its
// constant second. No rewrite moves a result by more than rounding, and none makes a whole number
// inexact, so x / 10 does not become x * 0.1. Those through `exp` also remove an overflow:
// log(exp(x)) is x for every x.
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

}  // namespace

size_t Graph::PlaceOf(const Node& node, bool is_new) const {
  const size_t mask = table_.size() - 1;
  size_t place = HashOf(node) & mask;
  while (table_[place] != kNoNode && (is_new || Identity(nodes_[table_[place]]) != Identity(node)))
    place = (place + 1) & mask;
  return place;
}

NodeId Graph::Intern(Node node) {
  node.dependence = OwnDependence(node.op);
  node.line = line_;
  for (const NodeId arg : node.args) {
    if (arg != kNoNode) node.dependence |= nodes_[arg].dependence;
  }
  // Most nodes are the first to read their newest argument, and finding that out is far cheaper
  // than a look in a table too large for the cache.
  const NodeId newest = std::ranges::max(node.args);
  if (newest != kNoNode) {
    const NodeId first = first_readers_[newest];
    if (first == kNoNode) {
      first_readers_[newest] = size();
      return Append(node);
    }
    if (Identity(nodes_[first]) == Identity(node)) return first;
  }
  const size_t place = PlaceOf(node, /*is_new=*/false);
  if (table_[place] != kNoNode) return table_[place];
  table_[place] = Append(node);
  if (2 * ++tabled_ > table_.size()) GrowTable();
  return size() - 1;
}

NodeId Graph::Append(const Node& node) {
  nodes_.push_back(node);
  first_readers_.push_back(kNoNode);
  return size() - 1;
}

void Graph::GrowTable() {
  table_.assign(4 * table_.size(), kNoNode);
  for (NodeId id = 0; id < size(); ++id) {
    const NodeId newest = std::ranges::max(nodes_[id].args);
    if (newest == kNoNode || first_readers_[newest] != id)
      table_[PlaceOf(nodes_[id], /*is_new=*/true)] = id;
  }
}

NodeId Graph::Constant(double value, double log_odds) {
  return Intern({.op = Op::kConstant, .value = value, .log_odds = log_odds});
}

NodeId Graph::Leaf(Op op, int index, int lag) {
  return Intern({.op = op, .index = index, .lag = lag});
}

NodeId Graph::Apply(Op op, NodeId a, NodeId b, NodeId c) {
  if (const auto values = Constants(*this, {a, b, c})) {
    return Constant(motes::Apply(op, (*values)[0], (*values)[1], (*values)[2]));
  }
  // One order for equal expressions, with a constant second, which is where identities look.
  if (Commutes(op) && !ConstantValue(b) && (ConstantValue(a) || a > b)) std::swap(a, b);
  if (const NodeId simpler = ApplyIdentity(*this, op, a, b, c); simpler != kNoNode) return simpler;
  return Intern({.op = op, .args = {a, b, c}});
}

NodeId Graph::Call(const ScalarFunction& function, NodeId a, NodeId b, NodeId c) {
  if (const auto values = Constants(*this, {a, b, c})) {
    return Constant(function.evaluate((*values)[0], (*values)[1], (*values)[2]));
  }
  return Intern({.op = Op::kCall, .args = {a, b, c}, .function = &function});
}

NodeId Graph::Draw(Op op, NodeId a, NodeId b) {
  return Intern({.op = op, .args = {a, b, kNoNode}, .index = draws_++});
}

NodeId Graph::Run(const std::shared_ptr<const Routine>& routine,
                  std::span<const NodeId> arguments) {
  NodeId list = kNoNode;
  for (const NodeId argument : arguments)
    list = Intern({.op = Op::kList, .args = {argument, list, kNoNode}});
  return RunOnList(routine, list);
}

NodeId Graph::RunOnList(std::shared_ptr<const Routine> routine, NodeId list) {
  const auto index = static_cast<int>(std::ranges::find(routines_, routine) - routines_.begin());
  if (index == routines_.size()) routines_.push_back(std::move(routine));
  return Intern({.op = Op::kRoutine, .args = {list, kNoNode, kNoNode}, .index = index});
}

NodeId Graph::Result(NodeId run, int index) {
  const auto* plain = dynamic_cast<const PlainRoutine*>(RoutineOf(nodes_[run]).get());
  if (plain == nullptr || nodes_[run].dependence != 0)
    return Intern({.op = Op::kResult, .args = {run, kNoNode, kNoNode}, .index = index});
  std::vector<double> arguments, results(plain->results());
  for (const NodeId argument : ArgumentsOf(nodes_[run]))
    arguments.push_back(nodes_[argument].value);
  plain->Evaluate(arguments, results);
  return Constant(results[index]);
}

NodeId Graph::Copy(const Graph& from, Node node, std::array<NodeId, 3> args) {
  if (node.op == Op::kConstant) return Constant(node.value, node.log_odds);
  if (IsLeaf(node.op)) return Leaf(node.op, node.index, node.lag);
  if (IsDraw(node.op)) return Draw(node.op, args[0], args[1]);
  if (node.op == Op::kCall) return Call(*node.function, args[0], args[1], args[2]);
  if (node.op == Op::kList) return Intern({.op = Op::kList, .args = args});
  if (node.op == Op::kRoutine) return RunOnList(from.RoutineOf(node), args[0]);
  if (node.op == Op::kResult) return Result(args[0], node.index);
  return Apply(node.op, args[0], args[1], args[2]);
}

std::vector<NodeId> Graph::ArgumentsOf(const Node& run) const {
  std::vector<NodeId> arguments;
  for (NodeId list = run.args[0]; list != kNoNode; list = nodes_[list].args[1])
    arguments.push_back(nodes_[list].args[0]);
  std::ranges::reverse(arguments);
  return arguments;
}

std::optional<double> Graph::ConstantValue(NodeId id) const {
  if (id == kNoNode || nodes_[id].op != Op::kConstant) return std::nullopt;
  return nodes_[id].value;
}

std::vector<NodeId> Graph::Reachable(std::span<const NodeId> roots) const {
  // A sweep from the last node down, since arguments come first. It reads memory in order.
  std::vector<uint64_t> pending((nodes_.size() + 63) / 64);
  const auto visit = [&](NodeId id) {
    if (id != kNoNode) pending[id / 64] |= uint64_t{1} << id % 64;
  };
  std::ranges::for_each(roots, visit);
  std::vector<NodeId> found;
  for (int word = static_cast<int>(pending.size()) - 1; word >= 0; --word) {
    while (pending[word] != 0) {
      const int bit = 63 - std::countl_zero(pending[word]);
      pending[word] ^= uint64_t{1} << bit;
      std::ranges::for_each(nodes_[found.emplace_back(64 * word + bit)].args, visit);
    }
  }
  std::ranges::reverse(found);
  return found;
}

}  // namespace motes
