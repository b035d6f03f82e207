// Copies expressions with some of their leaves replaced.
#ifndef CORE_LANGUAGE_ALGEBRA_SUBSTITUTE_H_
#define CORE_LANGUAGE_ALGEBRA_SUBSTITUTE_H_

#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

class Substitution {
 public:
  explicit Substitution(Workspace& workspace) : workspace_(workspace) {}

  // Must come before any expression that reads `leaf` is copied.
  void Replace(Expr leaf, Expr value) {
    const NodeId copy = value.In(workspace_);
    CopyOf(leaf.In(workspace_)) = copy;
  }

  // A draw whose arguments change becomes a new draw, the same one in every copy.
  Expr operator()(Expr x);

 private:
  NodeId Copy(NodeId id);
  // kNoNode until there is one.
  NodeId& CopyOf(NodeId id);

  Workspace& workspace_;
  // In pages that are made as needed, so that the cost follows the expressions and not the graph.
  std::vector<std::vector<NodeId>> copies_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_SUBSTITUTE_H_
