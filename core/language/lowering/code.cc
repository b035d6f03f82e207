#include "core/language/lowering/code.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "core/language/lowering/missing_data.h"

namespace motes {
namespace {

constexpr int kWorkPerAction = 10;

bool IsCondition(Expr x, int depth) {
  if (x.op() != Op::kSelect) {
    return x.Is(0) || x.Is(1) || (x.op() >= Op::kLess && x.op() <= Op::kEqual);
  }
  return depth > 0 && IsCondition(x.arg(1), depth - 1) && IsCondition(x.arg(2), depth - 1);
}

}  // namespace

bool IsCondition(Expr x) { return IsCondition(x, 4); }

void Code::Require(const Requirement& requirement, Span span) {
  const std::optional<double> value = requirement.value.constant();
  if (value && *value >= requirement.low && *value <= requirement.high) return;
  Add({Action::kRequire, requirement.value, 1, requirement.low, requirement.high, requirement.cause,
       span});
}

void Code::Require(const Requirements& requirements, Span span) {
  for (const Requirement& requirement : requirements) Require(requirement, span);
}

void Code::RequireNumber(Expr value, const std::string& what, Span span) {
  // States were checked when they were set, and missing data is another matter.
  const bool sound =
      value.constant() ? !std::isnan(*value.constant()) : IsLeaf(value.op()) || IsCondition(value);
  if (!sound) Require({.value = value, .cause = what + " is not a number"}, span);
}

void Code::Weigh(Expr log_density, const std::string& cause, Span span) {
  Add({.kind = Action::kWeigh, .value = log_density, .cause = cause, .span = span});
}

void Code::Add(DraftAction action) {
  Workspace& workspace = unit_.workspace;
  workspace.Charge(kWorkPerAction);
  action.guard = And(guard_, action.guard);
  action.column = column_;
  if (action.guard.Is(0)) return;
  if (action.kind == Action::kRequire) {
    const NodeId value = action.value.In(workspace);
    if (required_.contains({value, Expr(1).In(workspace), action.low, action.high})) return;
    if (!required_.emplace(value, action.guard.In(workspace), action.low, action.high).second)
      return;
  }
  actions_.push_back(std::move(action));
}

void Code::CheckData(Expr passes, Expr cell, const std::string& cause, Span span) {
  passes = Select(guard_, passes, 1);
  if (passes.dependence() != kOnData) return;
  block_.data_checks.push_back(
      {passes.In(unit_.workspace), cell.In(unit_.workspace), SiteOf(span.line, cause, column_)});
}

void Code::Assign(int index, Expr value, int lag) {
  block_.assignments.push_back({index, value.In(unit_.workspace), lag});
}

std::vector<Expr> Code::Draw(const Distribution& law, Span span) {
  Workspace& workspace = unit_.workspace;
  Draws draws(workspace);
  const Support support = law.support();
  if (support.whole() && whole_draw_line_ == 0) whole_draw_line_ = span.line;
  if (!law.can_draw())
    unit_.diagnostics.Fail(span,
                           "this distribution has no 'draw', so it can only score an observation; "
                           "add a line 'draw ~ ...' to it");
  std::vector<Expr> drawn = law.DrawAll(draws);
  if (!open_draws_) return drawn;
  std::vector<Expr> values(drawn.size());
  for (Expr& value : values) value = draws.Uniform();
  Expr log_density = law.JointLogDensity(values, std::vector<Expr>(values.size(), 1));
  if (support.lenient)
    log_density = Select(And(values[0] >= support.lower, values[0] <= support.upper), log_density,
                         -kInfinity);
  block_.choices.push_back({NodesOf(workspace, values), NodesOf(workspace, drawn),
                            !support.atoms && law.has_known_support(), log_density.In(workspace),
                            guard_.In(workspace), support.whole(), support.lower.In(workspace),
                            support.upper.In(workspace), span.line});
  return values;
}

void Code::AddScore(const Distribution& law, std::vector<int> columns, Span span) {
  Workspace& workspace = unit_.workspace;
  std::vector<Expr> values;
  values.reserve(columns.size());
  for (const int column : columns) values.push_back(unit_.Leaf(Op::kData, column));
  const NormalMoments moments = law.AsNormal(values);
  const int site =
      SiteOf(span.line, "the mean must be finite, and the variance above 0", columns[0]);
  block_.scores.push_back({std::move(columns), guard_.In(workspace),
                           NodesOf(workspace, moments.means),
                           NodesOf(workspace, moments.covariance), site});
}

int Code::SiteOf(int line, const std::string& cause, int column) {
  std::vector<Site>& sites = unit_.model.sites;
  const auto [entry, is_new] = sites_.try_emplace({line, cause, column}, sites.size());
  if (is_new) sites.push_back({line, cause, column});
  return entry->second;
}

void Code::Extend(Block& block) {
  Block more = Finish();
  std::ranges::move(more.actions, std::back_inserter(block.actions));
  std::ranges::move(more.data_checks, std::back_inserter(block.data_checks));
  if (!more.assignments.empty()) block.assignments = std::move(more.assignments);
}

Block Code::Finish() {
  Workspace& workspace = unit_.workspace;
  for (const DraftAction& action : actions_) {
    block_.actions.push_back({action.kind, action.value.In(workspace),
                              action.guard.Is(1) ? kNoNode : action.guard.In(workspace), action.low,
                              action.high, SiteOf(action.span.line, action.cause, action.column)});
  }
  for (const auto& [cell, needed] : FindNeededData(workspace, block_)) {
    const Node leaf = unit_.model.graph[cell];
    const Expr value(workspace, cell);
    if (needed.SameAs(IsPresent(value))) continue;
    const char* cause = leaf.lag > 0                               ? "a lag needs this value"
                        : unit_.model.columns[leaf.index].observed ? "the model reads this value"
                                                                   : "an input needs a value";
    Guarded where(*this, needed);
    CheckData(IsPresent(value), value, cause,
              {.line = unit_.read_lines.try_emplace(cell, unit_.model.columns[leaf.index].line)
                           .first->second});
  }
  return std::move(block_);
}

Expr AllActionsHold(const Code& code) {
  Expr all = 1;
  for (const DraftAction& action : code.actions()) {
    all = And(all, Select(action.guard, AllHold({{action.value, action.low, action.high}}), 1));
  }
  return all;
}

}  // namespace motes
