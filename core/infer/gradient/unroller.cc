#include "core/infer/gradient/unroller.h"

#include <algorithm>
#include <array>

namespace motes {

Expr Unrolled::Input() {
  spec.inputs.push_back(graph.Leaf(Op::kParameter, static_cast<int>(spec.inputs.size())));
  return {workspace, spec.inputs.back()};
}

void Unrolled::Add(int sum, Expr term) {
  if (!term.Is(0)) spec.sums[sum].push_back(term.In(workspace));
}

void Unrolled::Require(Expr value, double low, double high) {
  if (value.constant() && *value.constant() >= low && *value.constant() <= high) return;
  spec.bounds.push_back({value.In(workspace), low, high});
}

void Unroller::Seek(Sequence sequence, int64_t index) {
  target_.workspace.Charge(1);
  moment_ = timeline_.At(sequence, index);
  place_ = {sequence, index};
  moment_stamp_ = ++stamps_;
}

int64_t Unroller::StampOf(NodeId id) const {
  const uint8_t dependence = source_[id].dependence;
  if ((dependence & ~(kOnParameters | kOnEffects)) != 0) return moment_stamp_;
  return (dependence & kOnEffects) != 0 ? group_stamp_ : 1;
}

void Unroller::Set(NodeId id, Expr value) {
  copies_.resize(source_.size());
  copies_[id] = {value, StampOf(id)};
}

void Unroller::Set(std::span<const NodeId> ids, std::span<const Expr> values) {
  for (size_t i = 0; i < ids.size(); ++i) Set(ids[i], values[i]);
}

Expr Unroller::operator()(NodeId root) {
  copies_.resize(source_.size());
  // A DrawWriter may call this too.
  const size_t outer = pending_.size();
  for (pending_.push_back(root); pending_.size() > outer;) {
    const NodeId id = pending_.back();
    if (!IsKnown(id)) {
      const size_t before = pending_.size();
      Demand(source_[id]);
      if (pending_.size() > before) continue;
      copies_[id] = {Write(source_[id]), StampOf(id)};
    }
    pending_.pop_back();
  }
  return copies_[root].value;
}

std::vector<Expr> Unroller::operator()(std::span<const NodeId> roots) {
  std::vector<Expr> values(roots.size());
  for (size_t i = 0; i < roots.size(); ++i) values[i] = (*this)(roots[i]);
  return values;
}

void Unroller::Demand(const Node& node) {
  std::array<NodeId, 3> args = node.args;
  if (node.op == Op::kSelect && !IsKnown(args[0])) {
    args = {args[0], kNoNode, kNoNode};
  } else if (node.op == Op::kSelect && copies_[args[0]].value.constant()) {
    args[copies_[args[0]].value.Is(0) ? 1 : 2] = kNoNode;
  }
  for (size_t place = args.size(); place-- > 0;) {
    if (!IsKnown(args[place])) pending_.push_back(args[place]);
  }
}

Expr Unroller::Write(const Node& node) {
  const auto arg = [&](int place) {
    return node.args[place] == kNoNode ? Expr(0) : copies_[node.args[place]].value;
  };
  if (node.op == Op::kConstant) return node.value;
  if (IsLeaf(node.op)) return timeline_.Read(node, moment_);
  if (IsDraw(node.op)) {
    if (!draw_writer_) return 0;
    target_.places.push_back({place_.sequence, place_.moment, node.index});
    return draw_writer_(node, arg(0));
  }
  if (node.op == Op::kSelect) return Select(arg(0), arg(1), arg(2));
  if (node.op == Op::kCall) return Call(*node.function, arg(0), arg(1), arg(2));
  // Leaving out the products with 0 is what keeps sparse systems sparse.
  if (node.op == Op::kMultiply && (arg(0).Is(0) || arg(1).Is(0)) &&
      !(arg(0).constant() && arg(1).constant()))
    return 0;
  if (node.op < Op::kAdd) return Unary(node.op, arg(0));
  if (node.op < Op::kSelect) return Binary(node.op, arg(0), arg(1));
  Workspace& workspace = target_.workspace;
  workspace.Charge(1);
  std::array<NodeId, 3> args = node.args;
  for (int place = 0; place < 3; ++place)
    args[place] = args[place] == kNoNode ? kNoNode : arg(place).In(workspace);
  return {workspace, target_.graph.Copy(source_, node, args)};
}

void Unroller::Act(std::span<const Action> actions, int sum) {
  for (const Action& action : actions) {
    const Expr guard = action.guard == kNoNode ? 1 : (*this)(action.guard);
    if (guard.Is(0)) continue;
    const Expr value = (*this)(action.value);
    if (action.kind == Action::kWeigh) {
      target_.Add(sum, Select(guard, value, 0));
    } else {
      target_.Require(Select(guard, value, std::clamp(1.0, action.low, action.high)), action.low,
                      action.high);
    }
  }
}

}  // namespace motes
