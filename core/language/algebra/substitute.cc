#include "core/language/algebra/substitute.h"

namespace motes {

Expr Substitution::operator()(Expr x) {
  const NodeId root = x.In(workspace_);
  std::vector<NodeId> pending = {root};
  while (!pending.empty()) {
    workspace_.Charge(1);
    const NodeId id = pending.back();
    const size_t before = pending.size();
    if (!copies_.contains(id)) {
      for (const NodeId arg : workspace_.graph()[id].args) {
        if (!copies_.contains(arg)) pending.push_back(arg);
      }
      if (pending.size() > before) continue;
      copies_.emplace(id, Copy(id));
    }
    pending.pop_back();
  }
  return {workspace_, copies_[root]};
}

NodeId Substitution::Copy(NodeId id) {
  Graph& graph = workspace_.graph();
  const Node node = graph[id];
  std::array<NodeId, 3> args = node.args;
  for (NodeId& arg : args) arg = copies_.at(arg);
  if (args == node.args) return id;
  if (IsDraw(node.op)) return graph.Draw(node.op, args[0], args[1]);
  if (node.op == Op::kCall) return graph.Call(*node.function, args[0], args[1], args[2]);
  return graph.Apply(node.op, args[0], args[1], args[2]);
}

}  // namespace motes
