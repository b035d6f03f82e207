// Automatic differentiation, in forward mode and in the graph itself, so that derivatives run on
// the engine like any other expression. A step such as floor or a comparison has the slope 0.
#ifndef CORE_LANGUAGE_ALGEBRA_DERIVATIVES_H_
#define CORE_LANGUAGE_ALGEBRA_DERIVATIVES_H_

#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

// The derivative by each variable, by its place in their list. Those left out are 0.
using Gradient = std::map<int, Expr>;

// Selects between two sparse sums term by term. The side that is not chosen may be NaN, so it must
// not be multiplied by 0.
template <typename Key>
std::map<Key, Expr> SelectTerms(Expr condition, const std::map<Key, Expr>& a,
                                const std::map<Key, Expr>& b) {
  std::map<Key, Expr> chosen = a;
  chosen.insert(b.begin(), b.end());
  for (auto& [key, term] : chosen) {
    term = Select(condition, a.contains(key) ? a.at(key) : 0, b.contains(key) ? b.at(key) : 0);
  }
  return chosen;
}

// Thrown at a function that has no derivative, such as the quantile of a count.
struct NoDerivative {
  const char* function = "";
  int line = 0;
};

// The derivative of `x` by its argument number `place`. Requires that `x` is no selection, minimum,
// maximum or result of a routine.
Expr PartialDerivative(Expr x, int place);

class Differentiator {
 public:
  // The variables are leaves or draws. Any other draw is taken as a constant.
  Differentiator(Workspace& workspace, std::span<const NodeId> variables);

  const Gradient& Of(NodeId root);

 private:
  Gradient Derive(NodeId id);
  Gradient DeriveResult(const Node& result);
  bool IsPartialSum(NodeId id) const;

  Workspace& workspace_;
  std::unordered_map<NodeId, Gradient> gradients_ = {{kNoNode, {}}};
  // By a kRoutine and the place of an argument.
  std::map<std::pair<NodeId, int>, std::vector<Expr>> routine_partials_;
  // For each node that the graph had at the start: the nodes and the callers that read it.
  std::vector<int> readers_;
};

// How the nodes of a graph, as it stands, depend on some variables.
class Linearity {
 public:
  Linearity(const Graph& graph, std::span<const NodeId> variables);

  bool Varies(NodeId id) const { return id != kNoNode && varies_[id]; }

  // The first operation that keeps the node from being affine in the variables; kNoNode if it is.
  NodeId FirstNonlinear(NodeId id) const { return id == kNoNode ? kNoNode : nonlinear_[id]; }

 private:
  bool IsNonlinear(const Node& node) const;

  std::vector<bool> varies_;
  std::vector<NodeId> nonlinear_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_DERIVATIVES_H_
