#include "core/infer/prior/prior_terms.h"

#include <algorithm>
#include <array>
#include <unordered_map>
#include <vector>

namespace motes {
namespace {

// A prior reads no states, so their leaves stand for the two logarithms, told apart by the lag.
constexpr Op kLogLeaf = Op::kState;
enum Lag { kOfValue, kOfComplement };

// Copies the prior's log density into `to`, with leaves for the logarithms of its own values. Those
// of other values stay, so that they agree with the rest of the density.
NodeId CopyDensity(const Graph& from, const Prior& prior, Op leaf, Graph& to) {
  const auto is_own = [&](NodeId id) {
    return from[id].op == leaf &&
           std::ranges::binary_search(prior.elements, from[id].index, {}, &Prior::Element::index);
  };
  std::unordered_map<NodeId, NodeId> copies = {{kNoNode, kNoNode}};
  const auto copy = [&](const Node& node) {
    if (IsLeaf(node.op)) return to.Copy(from, node, node.args);
    const Node& inner = from[node.args[0]];
    if (node.op == Op::kLog && is_own(node.args[0]))
      return to.Leaf(kLogLeaf, inner.index, kOfValue);
    if (node.op == Op::kLog1p && inner.op == Op::kMultiply && is_own(inner.args[0]) &&
        from.ConstantValue(inner.args[1]) == -1) {
      return to.Leaf(kLogLeaf, from[inner.args[0]].index, kOfComplement);
    }
    std::array<NodeId, 3> args = node.args;
    for (NodeId& arg : args) arg = copies.at(arg);
    return to.Copy(from, node, args);
  };
  for (const NodeId id : from.Reachable({&prior.log_density, 1})) {
    const NodeId made = copy(from[id]);
    copies[id] = made;
  }
  return copies.at(prior.log_density);
}

Evaluator Compile(const Graph& from, std::span<const Prior* const> priors, Op leaf) {
  Graph graph;
  std::vector<NodeId> roots;
  for (const Prior* prior : priors) roots.push_back(CopyDensity(from, *prior, leaf, graph));
  return {graph, roots};
}

}  // namespace

PriorTerms::PriorTerms(const Graph& graph, std::span<const Prior* const> priors, Op leaf)
    : terms_(Compile(graph, priors, leaf)) {}

double PriorTerms::Sum(std::span<const double> values, std::span<const Logs> logs,
                       absl::FunctionRef<double(const Node&)> read) {
  double sum = 0;
  const auto leaf = [&](const Node& node) {
    if (node.op != kLogLeaf) return read(node);
    const auto [of_value, of_complement] = logs[node.index];
    if (node.lag == kOfValue) return std::isnan(of_value) ? std::log(values[node.index]) : of_value;
    return std::isnan(of_complement) ? std::log1p(-values[node.index]) : of_complement;
  };
  for (const double term : terms_.Evaluate(leaf)) sum += term;
  return sum;
}

}  // namespace motes
