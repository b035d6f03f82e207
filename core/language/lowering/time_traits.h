// What the nodes of a graph have to do with time, worked out as the graph grows.

#ifndef CORE_LANGUAGE_LOWERING_TIME_TRAITS_H_
#define CORE_LANGUAGE_LOWERING_TIME_TRAITS_H_

#include <vector>

#include "core/language/algebra/expr.h"
#include "core/language/lowering/unit.h"

namespace motes {

class TimeTraits {
 public:
  struct Traits {
    bool bare_term = false;   // has a term with neither `dt` nor a draw in it
    bool reads_time = false;  // or an input that is interpolated
    bool reads_step = false;
  };

  explicit TimeTraits(Unit& unit) : workspace_(unit.workspace), columns_(unit.model.columns) {}

  Traits Of(Expr x) {
    const NodeId id = x.In(workspace_);
    while (traits_.size() <= id)
      traits_.push_back(Derive(workspace_.graph()[static_cast<NodeId>(traits_.size())]));
    return traits_[id];
  }

 private:
  Traits Derive(const Node& node) const {
    Traits traits = {true, node.op == Op::kTime, node.op == Op::kStepSize};
    traits.reads_time |= node.op == Op::kData && columns_[node.index].interpolated;
    for (const NodeId arg : node.args) {
      if (arg == kNoNode) continue;
      traits.bare_term &= traits_[arg].bare_term;
      traits.reads_time |= traits_[arg].reads_time;
      traits.reads_step |= traits_[arg].reads_step;
    }
    const auto bare = [&](int arg) { return traits_[node.args[arg]].bare_term; };
    if (node.op == Op::kAdd || node.op == Op::kSubtract) traits.bare_term = bare(0) || bare(1);
    if (node.op == Op::kSelect) traits.bare_term = bare(0) && (bare(1) || bare(2));
    if (node.op == Op::kStepSize || IsDraw(node.op)) traits.bare_term = false;
    if (node.op == Op::kConstant) traits.bare_term = node.value != 0;
    return traits;
  }

  Workspace& workspace_;
  const std::vector<Column>& columns_;
  std::vector<Traits> traits_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_TIME_TRAITS_H_
