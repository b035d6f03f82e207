#include "core/engine/lagged_sums.h"

#include <algorithm>

namespace motes {
namespace {

// Adding a sum to itself again and again would otherwise double the terms each time.
constexpr int kMaxTerms = 100'000;

// A node as a sum of `terms` values of `state`; with no terms, it is no such sum.
struct Form {
  int terms = 0;
  int state = 0;
  int longest_lag = 0;
};

Form FormOf(const Graph& graph, const Node& node, std::span<const Form> forms, uint8_t varying) {
  if (node.op == Op::kState) return {1, node.index, node.lag};
  const auto [a, b, unused] = node.args;
  if (node.op == Op::kMultiply) {
    if (graph[a].op == Op::kState && (graph[b].dependence & varying) == 0) return forms[a];
    if (graph[b].op == Op::kState && (graph[a].dependence & varying) == 0) return forms[b];
  }
  if (node.op != Op::kAdd || forms[a].terms == 0 || forms[b].terms == 0) return {};
  const int terms = forms[a].terms + forms[b].terms;
  if (forms[a].state != forms[b].state || terms > kMaxTerms) return {};
  return {terms, forms[a].state, std::max(forms[a].longest_lag, forms[b].longest_lag)};
}

}  // namespace

std::vector<LaggedSum> FindLaggedSums(const Graph& graph, std::span<const NodeId> roots,
                                      int newest_lag, uint8_t varying) {
  const std::vector<NodeId> nodes = graph.Reachable(roots);
  std::vector<Form> forms(graph.size());
  std::vector<bool> read_whole(graph.size());
  const auto mark = [&](NodeId id) {
    if (id != kNoNode) read_whole[id] = true;
  };
  std::ranges::for_each(roots, mark);
  for (const NodeId id : nodes) {
    forms[id] = FormOf(graph, graph[id], forms, varying);
    if (forms[id].terms == 0) std::ranges::for_each(graph[id].args, mark);
  }
  std::vector<LaggedSum> sums;
  for (const NodeId id : nodes) {
    if (read_whole[id] && forms[id].longest_lag > newest_lag) sums.push_back({id, forms[id].state});
  }
  return sums;
}

std::vector<LaggedSum::Term> TermsOf(const Graph& graph, const LaggedSum& sum) {
  std::vector<LaggedSum::Term> terms;
  for (std::vector<NodeId> pending = {sum.node}; !pending.empty();) {
    const Node& node = graph[pending.back()];
    pending.pop_back();
    if (node.op == Op::kAdd) {
      pending.insert(pending.end(), {node.args[0], node.args[1]});
    } else if (node.op == Op::kState) {
      terms.push_back({node.lag});
    } else {
      const int side = graph[node.args[0]].op == Op::kState ? 0 : 1;
      terms.push_back({graph[node.args[side]].lag, node.args[1 - side]});
    }
  }
  return terms;
}

}  // namespace motes
