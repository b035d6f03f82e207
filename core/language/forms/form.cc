#include "core/language/forms/form.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace motes {
namespace {

Expr GuardOf(Workspace& workspace, const Action& action) {
  return action.guard == kNoNode ? 1 : Expr(workspace, action.guard);
}

Expr IsValid(Workspace& workspace, const Action& action) {
  const Expr value(workspace, action.value);
  if (action.kind == Action::kWeigh) return value < kInfinity;
  return And(value >= action.low, value <= action.high);
}

}  // namespace

absl::Status RuledOut(int line, const std::string& why) {
  return absl::FailedPreconditionError(line == 0 ? why : absl::StrCat("line ", line, ": ", why));
}

absl::Status TooLarge() { return RuledOut(0, "the model is too large"); }

absl::Status Refuse(const NoDerivative& failure) {
  return RuledOut(failure.line, absl::StrCat(failure.function, " has no derivative"));
}

std::vector<NodeId> RootsOf(const Block& block) {
  std::vector<NodeId> roots = {block.repeat_while};
  for (const Action& action : block.actions)
    roots.insert(roots.end(), {action.value, action.guard});
  for (const Assignment& assignment : block.assignments) roots.push_back(assignment.value);
  return roots;
}

std::vector<NodeId> DrawsUnder(const Graph& graph, std::span<const NodeId> roots) {
  std::vector<NodeId> draws = graph.Reachable(roots);
  std::erase_if(draws, [&](NodeId id) { return !IsDraw(graph[id].op); });
  return draws;
}

Expr LogWeightOf(Workspace& workspace, std::span<const Action> actions) {
  Expr sum = 0;
  for (const Action& action : actions) {
    const Expr gain = action.kind == Action::kWeigh ? Expr(workspace, action.value) : 0;
    sum = sum + Select(GuardOf(workspace, action),
                       Select(IsValid(workspace, action), gain, -kInfinity), 0);
  }
  return sum;
}

Expr FailureOf(Workspace& workspace, std::span<const Action> actions) {
  Expr failure = 0;
  for (size_t i = actions.size(); i-- > 0;) {
    const Action& action = actions[i];
    const Expr is_zero =
        action.kind == Action::kWeigh ? Equal({workspace, action.value}, -kInfinity) : 0;
    const double code = action.site + 1;
    failure =
        Select(GuardOf(workspace, action),
               Select(IsValid(workspace, action), Select(is_zero, -code, failure), code), failure);
  }
  return failure;
}

Block Substitute(Workspace& workspace, const Block& block, Substitution& substitution) {
  const auto copy = [&](NodeId& id) {
    if (id != kNoNode) id = substitution({workspace, id}).In(workspace);
  };
  Block result = {.actions = block.actions,
                  .assignments = block.assignments,
                  .repeat_while = block.repeat_while};
  for (Action& action : result.actions) {
    copy(action.value);
    copy(action.guard);
  }
  for (Assignment& assignment : result.assignments) copy(assignment.value);
  copy(result.repeat_while);
  return result;
}

void Restrict(Workspace& workspace, Expr condition, std::span<Action> actions) {
  if (condition.Is(1)) return;
  for (Action& action : actions)
    action.guard = And(condition, GuardOf(workspace, action)).In(workspace);
}

Action AddLogWeight(Model& model, Workspace& workspace, Expr log_weight, int line,
                    std::string cause) {
  model.sites.push_back({line, std::move(cause)});
  return {.kind = Action::kWeigh,
          .value = log_weight.In(workspace),
          .site = static_cast<int>(model.sites.size()) - 1};
}

absl::Status RequirePlainSteps(const Model& model) {
  if (!model.counters.empty())
    return RuledOut(model.counters[0].line, "a counter is emptied between the steps");
  const int line = model.timed_events.empty() ? model.row_event_line : model.timed_events[0].line;
  if (line != 0) return RuledOut(line, "an event changes the states between the steps");
  return RequireProperStart(model);
}

absl::Status RequireProperStart(const Model& model) {
  if (model.diffuse_line == 0) return absl::OkStatus();
  return RuledOut(model.diffuse_line,
                  "a diffuse start cannot be drawn from, as a wide normal one could");
}

absl::Status RequireDraws(const Model& model) {
  if (model.undrawable_line == 0) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "line ", model.undrawable_line,
      ": this distribution has no 'draw', so it can be filtered, smoothed and fitted, but not "
      "simulated or predicted; add a line 'draw ~ ...' or 'draw = ...' to it"));
}

absl::Status RequireTransition(const Model& model) {
  if (model.clock.kind == Clock::kDiscrete) return RequirePlainSteps(model);
  return RuledOut(model.clock.line, model.clock.kind == Clock::kStatic
                                        ? "the model has no 'transition'"
                                        : "the model has 'dynamics' in place of a 'transition'");
}

absl::Status RequirePlainObservation(const Model& model) {
  const std::vector<NodeId> draws = DrawsUnder(model.graph, RootsOf(model.observe));
  if (draws.empty()) return absl::OkStatus();
  return RuledOut(model.graph[draws[0]].line, "'observation' draws a value of its own");
}

}  // namespace motes
