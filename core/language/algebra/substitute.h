// Copies expressions with some of their leaves replaced.
#ifndef CORE_LANGUAGE_ALGEBRA_SUBSTITUTE_H_
#define CORE_LANGUAGE_ALGEBRA_SUBSTITUTE_H_

#include "absl/container/flat_hash_map.h"
#include "core/language/algebra/expr.h"

namespace motes {

class Substitution {
 public:
  explicit Substitution(Workspace& workspace) : workspace_(workspace) {}

  // Must come before any expression that reads `leaf` is copied.
  void Replace(Expr leaf, Expr value) { copies_[leaf.In(workspace_)] = value.In(workspace_); }

  // A draw whose arguments change becomes a new draw, the same one in every copy.
  Expr operator()(Expr x);

 private:
  NodeId Copy(NodeId id);

  Workspace& workspace_;
  absl::flat_hash_map<NodeId, NodeId> copies_ = {{kNoNode, kNoNode}};
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_SUBSTITUTE_H_
