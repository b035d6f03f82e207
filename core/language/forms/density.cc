#include "core/language/forms/density.h"

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/compile.h"
#include "core/language/forms/binding.h"
#include "core/language/forms/form_cache.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// For each state, whether particles can differ in it.
std::vector<bool> RandomStates(const Model& model) {
  std::vector<bool> random(model.states.size());
  for (bool changed = true; changed;) {
    std::vector<NodeId> leaves;
    for (NodeId id = 0; id < model.graph.size(); ++id) {
      const Node& node = model.graph[id];
      if (IsDraw(node.op) || (node.op == Op::kState && random[node.index])) leaves.push_back(id);
    }
    const Linearity linearity(model.graph, leaves);
    changed = false;
    for (const Block* block : {&model.initial, &model.step}) {
      for (const Assignment& state : block->assignments) {
        if (!random[state.index] && linearity.Varies(state.value))
          changed = random[state.index] = true;
      }
    }
  }
  return random;
}

class Deriver {
 public:
  explicit Deriver(Model model) : model_(std::move(model)), random_(RandomStates(model_)) {}

  absl::StatusOr<Density> Run() && {
    RETURN_IF_ERROR(RequireMarkov());
    Density density;
    ASSIGN_OR_RETURN(density.log_transition, Derive(model_.step, density));
    Density initial;
    density.log_initial = Derive(model_.initial, initial);
    density.log_observation = LogWeightOf(workspace_, model_.observe.actions).In(workspace_);
    density.derived_at_start = std::move(initial.derived);
    density.priors = std::move(model_.priors);
    density.unbounded = std::ranges::all_of(model_.step.choices, [&](const Choice& choice) {
      return model_.graph.ConstantValue(choice.lower) == -kInfinity &&
             model_.graph.ConstantValue(choice.upper) == kInfinity;
    });
    density.graph = std::move(model_.graph);
    return density;
  }

 private:
  // The first node under `roots` that reads a random state at `lag` or earlier.
  const Node* FindReader(std::span<const NodeId> roots, int lag) const {
    return FindNode(model_.graph, roots, [&](const Node& node) {
      return node.op == Op::kState && node.lag >= lag && random_[node.index];
    });
  }

  absl::Status RequireMarkov() const {
    std::vector<NodeId> step = RootsOf(model_.step), row = RootsOf(model_.observe);
    for (const Choice& choice : model_.step.choices) step.push_back(choice.log_density);
    for (const Reported& reported : model_.reported) row.push_back(reported.value);
    for (const Node* lag : {FindReader(step, 2), FindReader(row, 1)}) {
      if (lag == nullptr) continue;
      return RuledOut(lag->line, absl::StrCat("this reads '", model_.states[lag->index].name,
                                              "' at a lag of ", lag->lag));
    }
    for (int state = 0; state < random_.size(); ++state) {
      if (!random_[state] ||
          std::ranges::count(model_.step.assignments, state, &Assignment::index) > 0)
        continue;
      return RuledOut(model_.clock.line, "'" + model_.states[state].name +
                                             "' never changes, so it has no transition density");
    }
    return absl::OkStatus();
  }

  // A node comes after all that it reads, so the states are bound in the order of their nodes.
  absl::StatusOr<NodeId> Derive(const Block& block, Density& density) {
    std::vector<Assignment> states = block.assignments;
    std::ranges::stable_sort(states, {}, &Assignment::value);
    Binding binding(workspace_, block);
    for (const Assignment& state : states) {
      if (!random_[state.index]) continue;
      if (!binding.IsOpen(state.value)) {
        density.derived.push_back(state);
        continue;
      }
      const Expr outcome(workspace_, model_.graph.Leaf(Op::kState, state.index, state.lag));
      RETURN_IF_ERROR(binding.Bind(state.value, outcome, model_.states[state.index].name));
      density.drawn.push_back({state.index, binding.bound_whole()});
    }
    if (const int line = binding.HiddenChoiceLine(); line != 0) {
      return RuledOut(
          line,
          "the states depend on this draw, which none of them keeps, so they have no density");
    }
    RETURN_IF_ERROR(binding.DrawTheRest());
    for (Assignment& state : density.derived) {
      const int line = model_.graph[state.value].op == Op::kState ? model_.clock.line
                                                                  : model_.graph[state.value].line;
      state.value = binding(state.value).In(workspace_);
      if (FindReader({&state.value, 1}, 1) == nullptr) continue;
      return RuledOut(
          line, "'" + model_.states[state.index].name +
                    "' follows from earlier states with no noise, so it has no transition density");
    }
    std::vector<Action> actions = binding.Copy(block).actions;
    std::erase_if(actions, [&](const Action& action) {
      return (model_.graph[action.value].dependence & kOnDraws) != 0;
    });
    actions.push_back({.kind = Action::kWeigh, .value = binding.LogDensity().In(workspace_)});
    return LogWeightOf(workspace_, actions).In(workspace_);
  }

  Model model_;
  Workspace workspace_{model_.graph};
  const std::vector<bool> random_;
};

absl::StatusOr<Density> DeriveFromOpenDraws(const Model& model) {
  std::optional<Model> open = FormCache::CopyOf(WithOpenDraws, model);
  if (!open) return TooLarge();
  return WithinBudget([&] { return Deriver(*std::move(open)).Run(); });
}

}  // namespace

absl::StatusOr<Density> DeriveDensity(const Model& model) {
  RETURN_IF_ERROR(RequireTransition(model));
  return DeriveDensityOfAnyStates(model);
}

absl::StatusOr<Density> DeriveDensityOfAnyStates(const Model& model) {
  if (!model.states.empty()) RETURN_IF_ERROR(RequireTransition(model));
  RETURN_IF_ERROR(RequirePlainObservation(model));
  if (!model.effects.empty()) {
    return RuledOut(model.effect_priors[0].line,
                    "an effect never changes, so it has no transition density");
  }
  return FormCache::CopyOf(DeriveFromOpenDraws, model);
}

}  // namespace motes
