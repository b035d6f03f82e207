#include "core/language/algebra/substitute.h"

namespace motes {

Expr Substitution::operator()(Expr x) {
  const NodeId root = x.In(workspace_);
  std::vector<NodeId> pending = {root};
  while (!pending.empty()) {
    workspace_.Charge(1);
    const NodeId id = pending.back();
    const size_t before = pending.size();
    if (CopyOf(id) == kNoNode) {
      for (const NodeId arg : workspace_.graph()[id].args) {
        if (arg != kNoNode && CopyOf(arg) == kNoNode) pending.push_back(arg);
      }
      if (pending.size() > before) continue;
      const NodeId copy = Copy(id);
      CopyOf(id) = copy;
    }
    pending.pop_back();
  }
  return {workspace_, CopyOf(root)};
}

NodeId& Substitution::CopyOf(NodeId id) {
  constexpr size_t kPage = 1024;
  if (id / kPage >= copies_.size()) copies_.resize(id / kPage + 1);
  std::vector<NodeId>& page = copies_[id / kPage];
  if (page.empty()) page.assign(kPage, kNoNode);
  return page[id % kPage];
}

NodeId Substitution::Copy(NodeId id) {
  Graph& graph = workspace_.graph();
  const Node node = graph[id];
  std::array<NodeId, 3> args = node.args;
  for (NodeId& arg : args) arg = arg == kNoNode ? kNoNode : CopyOf(arg);
  return args == node.args ? id : graph.Copy(graph, node, args);
}

}  // namespace motes
