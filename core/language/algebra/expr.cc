#include "core/language/algebra/expr.h"

#include <bit>
#include <cmath>
#include <initializer_list>

#include "core/supervisor.h"

namespace motes {
namespace {

constexpr int64_t kWorkPerNode = 10;
constexpr int64_t kWorkPerPoll = 50'000;

// That of the first argument which is not a number, charged for one node; or null.
Workspace* WorkspaceOf(std::initializer_list<Expr> args) {
  for (const Expr& arg : args) {
    if (arg.workspace() == nullptr) continue;
    arg.workspace()->Charge(1);
    return arg.workspace();
  }
  return nullptr;
}

}  // namespace

void Workspace::Charge(int64_t work) {
  work_ += work;
  if (work_ >= next_poll_) {
    next_poll_ = work_ + kWorkPerPoll;
    Supervisor::Poll();
  }
  if (work_ > kWorkPerNode * most_nodes_ || graph_.size() > most_nodes_) throw BudgetSpent();
}

Expr::Expr(Workspace& workspace, NodeId id) {
  if (const auto number = workspace.graph().ConstantValue(id)) {
    number_ = *number;
    log_odds_ = workspace.graph()[id].log_odds;
  } else {
    workspace_ = &workspace;
    id_ = id;
  }
}

Expr Expr::Probability(double p, double log_odds) {
  Expr number = p;
  if ((p < 1e-280 || p > 1 - 1e-4) && std::isfinite(log_odds)) number.log_odds_ = log_odds;
  return number;
}

std::optional<double> Expr::constant() const {
  return workspace_ == nullptr ? std::optional(number_) : std::nullopt;
}

bool Expr::SameAs(Expr other) const {
  return id_ == other.id_ && log_odds_ == other.log_odds_ &&
         std::bit_cast<uint64_t>(number_) == std::bit_cast<uint64_t>(other.number_);
}

NodeId Expr::In(Workspace& workspace) const {
  return workspace_ == nullptr ? workspace.graph().Constant(number_, log_odds_) : id_;
}

std::vector<NodeId> NodesOf(Workspace& workspace, std::span<const Expr> all) {
  std::vector<NodeId> nodes(all.size());
  for (size_t i = 0; i < all.size(); ++i) nodes[i] = all[i].In(workspace);
  return nodes;
}

std::vector<Expr> ExprsOf(Workspace& workspace, std::span<const NodeId> all) {
  std::vector<Expr> exprs(all.size());
  for (size_t i = 0; i < all.size(); ++i) exprs[i] = {workspace, all[i]};
  return exprs;
}

Expr Unary(Op op, Expr a) {
  Workspace* const in = WorkspaceOf({a});
  if (in == nullptr) return Apply(op, *a.constant());
  return {*in, in->graph().Apply(op, a.In(*in))};
}

Expr Binary(Op op, Expr a, Expr b) {
  Workspace* const in = WorkspaceOf({a, b});
  if (in == nullptr) return Apply(op, *a.constant(), *b.constant());
  const NodeId first = a.In(*in);
  return {*in, in->graph().Apply(op, first, b.In(*in))};
}

Expr Call(const ScalarFunction& function, Expr a, Expr b, Expr c) {
  Workspace* const in = WorkspaceOf({a, b, c});
  if (in == nullptr) return function.evaluate(*a.constant(), *b.constant(), *c.constant());
  const std::array<NodeId, 3> args = {a.In(*in), b.In(*in), c.In(*in)};
  return {*in, in->graph().Call(function, args[0], args[1], args[2])};
}

Expr Select(Expr condition, Expr a, Expr b) {
  Workspace* const in = WorkspaceOf({condition});
  if (in == nullptr) return condition.Is(0) ? b : a;
  const std::array<NodeId, 3> args = {condition.In(*in), a.In(*in), b.In(*in)};
  return {*in, in->graph().Apply(Op::kSelect, args[0], args[1], args[2])};
}

Expr And(Expr a, Expr b) { return b.Is(1) || a.SameAs(b) ? a : Select(a, b, 0); }

Expr Or(Expr a, Expr b) { return b.Is(0) || a.SameAs(b) ? a : Select(a, 1, b); }

Expr Draws::Binomial(Expr trials, Expr probability) {
  const NodeId first = trials.In(workspace_);
  return Add(Op::kBinomial, first, probability.In(workspace_));
}

Expr Draws::Add(Op op, NodeId a, NodeId b) {
  workspace_.Charge(1);
  return {workspace_, workspace_.graph().Draw(op, a, b)};
}

}  // namespace motes
