#include "core/language/lowering/missing_data.h"

#include <algorithm>
#include <map>

namespace motes {
namespace {

bool OnDataAlone(Expr x) { return (x.dependence() & ~kOnData) == 0; }

// A condition on the data alone that holds wherever `condition` does.
Expr Implied(Expr condition, int depth = 6) {
  if (OnDataAlone(condition)) return condition;
  if (depth == 0 || condition.op() != Op::kSelect || !condition.arg(2).Is(0)) return 1;
  const Expr first = Implied(condition.arg(0), depth - 1);
  return And(first, Implied(condition.arg(1), depth - 1));
}

class Needs {
 public:
  explicit Needs(Workspace& workspace) : workspace_(workspace) {}

  void Add(NodeId id, Expr when) {
    if (id == kNoNode || (workspace_.graph()[id].dependence & kOnData) == 0) return;
    Expr& needed = pending_[id];
    needed = when.Is(1) ? when : Or(needed, when);
  }

  // From the newest node down, so that each comes after all that read it.
  std::vector<NeededData> Propagate() {
    std::vector<NeededData> cells;
    while (!pending_.empty()) {
      const auto [id, when] = *pending_.rbegin();
      pending_.erase(id);
      const Node node = workspace_.graph()[id];
      const bool tests_presence = node.op == Op::kEqual && node.args[0] == node.args[1];
      if (node.op == Op::kData) {
        cells.push_back({id, when});
      } else if (node.op == Op::kSelect) {
        AddSelection(node, when);
      } else if (!tests_presence) {
        for (const NodeId arg : node.args) Add(arg, when);
      }
    }
    std::ranges::reverse(cells);
    return cells;
  }

 private:
  void AddSelection(const Node& node, Expr when) {
    const Expr condition(workspace_, node.args[0]);
    Add(node.args[0], when);
    Add(node.args[1], And(when, Implied(condition)));
    Add(node.args[2], OnDataAlone(condition) ? And(when, Not(condition)) : when);
  }

  Workspace& workspace_;
  std::map<NodeId, Expr> pending_;
};

}  // namespace

std::vector<NeededData> FindNeededData(Workspace& workspace, const Block& block) {
  Needs needs(workspace);
  for (const Action& action : block.actions) {
    needs.Add(action.guard, 1);
    needs.Add(action.value, action.guard == kNoNode ? 1 : Implied({workspace, action.guard}));
  }
  for (const Assignment& assignment : block.assignments) needs.Add(assignment.value, 1);
  return needs.Propagate();
}

}  // namespace motes
