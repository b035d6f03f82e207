#include "core/language/forms/guided.h"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/language/algebra/cholesky.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/compile.h"
#include "core/language/forms/binding.h"
#include "core/language/forms/gaussian.h"
#include "core/language/forms/innovations.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr const char* kBadRatio =
    "the proposal and the transition must have a ratio of densities that is a number";

Expr AllPresent(Workspace& workspace, const Block& proposal) {
  std::vector<NodeId> roots = RootsOf(proposal);
  for (const Choice& choice : proposal.choices)
    roots.insert(roots.end(), {choice.log_density, choice.guard});
  Expr all = 1;
  for (const NodeId id : workspace.graph().Reachable(roots)) {
    if (workspace.graph()[id].op == Op::kData) all = And(all, IsPresent({workspace, id}));
  }
  return all;
}

absl::StatusOr<Block> Close(Workspace& workspace, const Block& block) {
  Binding binding(workspace, block);
  RETURN_IF_ERROR(binding.DrawTheRest());
  return binding.Copy(block);
}

// A closed block, and the log of the density of the states that the proposal sets.
struct ScoredBlock {
  Block block;
  Expr log_density;
  std::vector<int> whole;  // the states that the proposal draws as whole numbers, in order
};

// The transition, with the proposed states fixed.
absl::StatusOr<ScoredBlock> Condition(const Model& model, Workspace& workspace,
                                      const ScoredBlock& proposed) {
  const Block& block = model.step;
  const Block& given = proposed.block;
  const std::vector<int>& whole = proposed.whole;
  std::vector<Assignment> states = block.assignments;
  std::ranges::stable_sort(states, {}, &Assignment::value);
  Binding binding(workspace, block);
  for (const Assignment& state : states) {
    const auto outcome = std::ranges::find(given.assignments, state.index, &Assignment::index);
    if (outcome == given.assignments.end()) continue;
    RETURN_IF_ERROR(
        binding.Bind(state.value, {workspace, outcome->value}, model.states[state.index].name));
    const NodeId value = outcome->value;
    if (binding.bound_whole() == std::ranges::binary_search(whole, state.index)) continue;
    return RuledOut(model.graph[value].line, "one of the proposal and the transition draws '" +
                                                 model.states[state.index].name +
                                                 "' as a whole number, and the other does not");
  }
  RETURN_IF_ERROR(binding.DrawTheRest());
  return ScoredBlock{binding.Copy(block), binding.LogDensity()};
}

absl::StatusOr<ScoredBlock> Propose(const Model& model, Workspace& workspace) {
  std::vector<int> whole;
  const Block& proposal = *model.proposal;
  Binding check(workspace, proposal), drawn(workspace, proposal);
  std::vector<Assignment> states = proposal.assignments;
  std::ranges::stable_sort(states, {}, &Assignment::value);
  for (const Assignment& state : states) {
    const std::string& name = model.states[state.index].name;
    if (std::ranges::count(model.step.assignments, state.index, &Assignment::index) == 0) {
      return RuledOut(model.graph[state.value].line, "the transition never draws '" + name + "'");
    }
    RETURN_IF_ERROR(check.Bind(state.value, 0, name));
    if (check.bound_whole()) whole.push_back(state.index);
  }
  std::ranges::sort(whole);
  RETURN_IF_ERROR(drawn.DrawTheRest());
  const std::vector<NodeId> kept = DrawsUnder(model.graph, RootsOf({.assignments = states}));
  Expr log_density = 0;
  for (const Choice& choice : proposal.choices) {
    if (!std::ranges::binary_search(kept, choice.values[0])) continue;
    log_density = log_density + Select(drawn(choice.guard), drawn(choice.log_density), 0);
  }
  return ScoredBlock{drawn.Copy(proposal), log_density, std::move(whole)};
}

absl::StatusOr<Model> FollowProposal(Model model) {
  Workspace workspace(model.graph);
  ASSIGN_OR_RETURN(ScoredBlock proposed, Propose(model, workspace));
  ASSIGN_OR_RETURN(ScoredBlock guided, Condition(model, workspace, proposed));
  ASSIGN_OR_RETURN(Block blind, Close(workspace, model.step));
  ASSIGN_OR_RETURN(model.initial, Close(workspace, model.initial));
  const Expr sees = AllPresent(workspace, *model.proposal);
  std::vector<Action> actions = std::move(proposed.block.actions);
  actions.insert(actions.end(), guided.block.actions.begin(), guided.block.actions.end());
  actions.push_back(AddLogWeight(model, workspace, guided.log_density - proposed.log_density,
                                 model.proposal->choices[0].line, kBadRatio));
  Restrict(workspace, sees, actions);
  Restrict(workspace, Not(sees), blind.actions);
  if (!sees.Is(1)) actions.insert(actions.end(), blind.actions.begin(), blind.actions.end());
  for (size_t i = 0; i < blind.assignments.size(); ++i) {
    NodeId& value = blind.assignments[i].value;
    value = Select(sees, {workspace, guided.block.assignments[i].value}, {workspace, value})
                .In(workspace);
  }
  model.step = {.actions = std::move(actions), .assignments = std::move(blind.assignments)};
  return model;
}

// The draws' normal distribution given the observations: its precision, and that times its mean.
struct Information {
  explicit Information(int size)
      : precision({size, size}, std::vector<Expr>(size * size)), shift(size) {
    for (int i = 0; i < size; ++i) precision.elements[i * size + i] = 1;
  }

  void Add(const Innovation& innovation) {
    const size_t size = shift.size(), count = innovation.present.size();
    const Cholesky noise =
        Factorize(MarginalCovariance(innovation.covariance, innovation.present), Use::kDensity);
    const auto whiten = [&](const auto& element) {
      std::vector<Expr> column(count);
      for (size_t i = 0; i < count; ++i) column[i] = Select(innovation.present[i], element(i), 0);
      return noise.Whiten(column);
    };
    const std::vector<Expr> residuals =
        whiten([&](size_t i) { return innovation.values[i] - innovation.means[i]; });
    std::vector<std::vector<Expr>> slopes(size);
    for (size_t a = 0; a < size; ++a) {
      slopes[a] = whiten([&](size_t i) { return innovation.Slope(i, a); });
      for (size_t i = 0; i < count; ++i) {
        if (slopes[a][i].Is(0)) continue;
        shift[a] = AddProduct(shift[a], slopes[a][i], residuals[i]);
        for (size_t b = 0; b <= a; ++b) {
          Expr& entry = precision.elements[a * size + b];
          precision.elements[b * size + a] = entry = AddProduct(entry, slopes[a][i], slopes[b][i]);
        }
      }
    }
  }

  Value precision;
  std::vector<Expr> shift;
};

absl::StatusOr<Model> ConditionNoise(Model model) {
  constexpr size_t kMostDraws = 200;
  Workspace workspace(model.graph);
  const Innovations found = FindInnovations(model, workspace, /*linear_only=*/true);
  if (found.each.empty()) {
    // Where the noise reaches the observations only a step later, the transition is optimal.
    if (RequireLinearGaussian(model, /*effects_given=*/true).ok()) return model;
    return RuledOut(found.obstacle_line,
                    "the model has no 'proposal', and no observation is normal and linear in the "
                    "transition's normal noise");
  }
  if (found.draws.size() > kMostDraws) return TooLarge();
  Information information(static_cast<int>(found.draws.size()));
  for (const Innovation& innovation : found.each) information.Add(innovation);
  const Cholesky factor = Factorize(information.precision, Use::kDensity);
  std::vector<Expr> shifted = factor.Whiten(information.shift), terms;
  for (size_t i = 0; i < shifted.size(); ++i) {
    const Expr standard = Draws(workspace).Normal();
    shifted[i] = shifted[i] + standard;
    terms.insert(terms.end(), {Square(standard) * 0.5, -Log(factor.lower[i][i])});
  }
  const std::vector<Expr> noise = factor.SolveTransposed(shifted);
  Substitution conditioned(workspace);
  for (size_t i = 0; i < noise.size(); ++i) {
    conditioned.Replace({workspace, found.draws[i]}, noise[i]);
    terms.push_back(Square(noise[i]) * -0.5);
  }
  model.step = Substitute(workspace, model.step, conditioned);
  const Site site = model.sites[found.each[0].site];
  model.step.actions.insert(model.step.actions.begin(),
                            AddLogWeight(model, workspace, Sum(terms), site.line, site.cause));
  return model;
}

}  // namespace

absl::StatusOr<Model> Guide(const Model& model) {
  RETURN_IF_ERROR(RequireTransition(model));
  if (!model.proposal) return WithinBudget([&] { return ConditionNoise(model); });
  std::optional<Model> open = WithOpenDraws(model);
  if (!open) return TooLarge();
  return WithinBudget([&] { return FollowProposal(*std::move(open)); });
}

}  // namespace motes
