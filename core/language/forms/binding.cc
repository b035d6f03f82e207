#include "core/language/forms/binding.h"

#include <algorithm>

namespace motes {
namespace {

constexpr int kMostDepth = 2000;

}  // namespace

Binding::Binding(Workspace& workspace, const Block& block)
    : workspace_(workspace), block_(block), substitution_(workspace) {
  for (const Choice& choice : block.choices) {
    for (const NodeId value : choice.values) open_[value] = &choice;
  }
}

std::vector<NodeId> Binding::OpenChoices(NodeId id) const {
  if ((workspace_.graph()[id].dependence & kOnDraws) == 0) return {};
  std::vector<NodeId> found = workspace_.graph().Reachable({&id, 1});
  workspace_.Charge(found.size() + workspace_.graph().size() / 1000);
  std::erase_if(found, [&](NodeId node) { return !open_.contains(node); });
  return found;
}

absl::Status Binding::Bind(NodeId node, Expr outcome, const std::string& name) {
  depth_ = 0;
  const int line = workspace_.graph()[node].line;
  if (!Invert({workspace_, node}, outcome, 1, 0)) {
    return RuledOut(line,
                    "'" + name + "' is not drawn by itself on every path, so it has no density");
  }
  solutions_[node] = outcome;
  order_.push_back(node);
  return absl::OkStatus();
}

// Undoes the operations around a choice one by one. `when` is the condition under which `x` counts.
bool Binding::Invert(Expr x, Expr outcome, Expr when, Expr log_slope) {
  const NodeId id = x.In(workspace_);
  if (++depth_ > kMostDepth || !IsOpen(id)) return false;
  if (const auto found = open_.find(id); found != open_.end()) {
    const Choice& choice = *found->second;
    // Rounding would make a scaled whole number miss its support.
    if (!choice.has_density || !when.SameAs({workspace_, choice.guard}) ||
        (choice.whole && !log_slope.Is(0)))
      return false;
    if (std::ranges::count(bound_, &choice) == 0) bound_.push_back(&choice);
    bound_whole_ = choice.whole;
    log_jacobian_ = log_jacobian_ + Select(when, log_slope, 0);
    solutions_[id] = outcome;
    order_.push_back(id);
    open_.erase(found);
    return true;
  }
  if (x.op() == Op::kSelect) return InvertSelection(x, outcome, when, log_slope);
  const Expr a = x.arg(0);
  if (x.op() == Op::kExp) return Invert(a, Log(outcome), when, log_slope - Log(outcome));
  if (x.op() == Op::kLog) return Invert(a, Exp(outcome), when, log_slope + outcome);
  if (x.op() < Op::kAdd || x.op() > Op::kDivide) return false;
  const bool first = IsOpen(a.In(workspace_));
  const Expr open = x.arg(first ? 0 : 1), other = x.arg(first ? 1 : 0);
  if (IsOpen(other.In(workspace_))) return false;
  if (x.op() == Op::kAdd) return Invert(open, outcome - other, when, log_slope);
  if (x.op() == Op::kSubtract)
    return Invert(open, first ? outcome + other : other - outcome, when, log_slope);
  const Expr log_other = Log(Abs(other));
  if (x.op() == Op::kMultiply) return Invert(open, outcome / other, when, log_slope - log_other);
  if (first) return Invert(open, outcome * other, when, log_slope + log_other);
  return Invert(open, other / outcome, when, log_slope + log_other - 2 * Log(Abs(outcome)));
}

bool Binding::InvertSelection(Expr x, Expr outcome, Expr when, Expr log_slope) {
  const Expr condition = x.arg(0);
  if (IsOpen(condition.In(workspace_)) ||
      !Invert(x.arg(1), outcome, And(when, condition), log_slope))
    return false;
  const bool whole = bound_whole_;
  return Invert(x.arg(2), outcome, And(when, Not(condition)), log_slope) && whole == bound_whole_;
}

int Binding::HiddenChoiceLine() const {
  for (const Choice* choice : bound_) {
    for (const NodeId node : {choice->log_density, choice->guard}) {
      const std::vector<NodeId> left = OpenChoices(node);
      if (!left.empty()) return open_.at(left[0])->line;
    }
  }
  return 0;
}

absl::Status Binding::DrawTheRest() {
  for (const NodeId id : order_)
    substitution_.Replace({workspace_, id}, substitution_(solutions_[id]));
  for (const Choice& choice : block_.choices) {
    for (size_t i = 0; i < choice.values.size(); ++i) {
      if (!open_.contains(choice.values[i])) continue;
      if (std::ranges::count(bound_, &choice) > 0) {
        return RuledOut(choice.line,
                        "only a part of this draw is given, which has no density here");
      }
      substitution_.Replace({workspace_, choice.values[i]}, (*this)(choice.draws[i]));
    }
  }
  return absl::OkStatus();
}

Expr Binding::LogDensity() {
  Expr sum = substitution_(log_jacobian_);
  for (const Choice* choice : bound_) {
    sum = sum + Select((*this)(choice->guard), (*this)(choice->log_density), 0);
  }
  return sum;
}

}  // namespace motes
