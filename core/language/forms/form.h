// What the files of this directory share. Each derives from a model a form that some method needs,
// or says what in the model rules it out.
#ifndef CORE_LANGUAGE_FORMS_FORM_H_
#define CORE_LANGUAGE_FORMS_FORM_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/language/algebra/derivatives.h"
#include "core/language/algebra/expr.h"
#include "core/language/algebra/substitute.h"
#include "core/language/model.h"

namespace motes {

// FailedPrecondition: "line 9: the mean is not linear in the states". A line of 0 is left out.
absl::Status RuledOut(int line, const std::string& why);

absl::Status TooLarge();

// "line 9: the quantile of poisson has no derivative".
absl::Status Refuse(const NoDerivative& failure);

// What `derive` returns, or an error if the algebra gives up.
template <typename Derive>
auto WithinBudget(const Derive& derive) -> decltype(derive()) {
  try {
    return derive();
  } catch (const BudgetSpent&) {
    return TooLarge();
  } catch (const NoDerivative& failure) {
    return Refuse(failure);
  }
}

// The values and guards of the block's actions, and the values of its assignments.
std::vector<NodeId> RootsOf(const Block& block);

// The first node under `roots` that passes the test; null if none does.
template <typename Test>
const Node* FindNode(const Graph& graph, std::span<const NodeId> roots, const Test& test) {
  for (const NodeId id : graph.Reachable(roots)) {
    if (test(graph[id])) return &graph[id];
  }
  return nullptr;
}

// The draws under `roots`.
std::vector<NodeId> DrawsUnder(const Graph& graph, std::span<const NodeId> roots);

// What the actions add to a particle's log weight: -inf if it meets an invalid number.
Expr LogWeightOf(Workspace& workspace, std::span<const Action> actions);

// 0 if the actions leave a particle some weight. Otherwise 1 + the site of the first that does not,
// negated if that is a density of zero and no invalid number.
Expr FailureOf(Workspace& workspace, std::span<const Action> actions);

// The block's actions, assignments and `repeat_while`, copied.
Block Substitute(Workspace& workspace, const Block& block, Substitution& substitution);

// Makes the actions apply only where `condition` is 1.
void Restrict(Workspace& workspace, Expr condition, std::span<Action> actions);

// Adds a site to the model, and returns an action that weighs by `log_weight` there.
Action AddLogWeight(Model& model, Workspace& workspace, Expr log_weight, int line,
                    std::string cause);

// Refuses a model with counters, events or a diffuse start.
absl::Status RequirePlainSteps(const Model& model);

// Refuses a model with a diffuse start.
absl::Status RequireProperStart(const Model& model);

// InvalidArgument for a model whose observations cannot be drawn.
absl::Status RequireDraws(const Model& model);

// Refuses a model that steps in continuous time or not at all, and what RequirePlainSteps does.
absl::Status RequireTransition(const Model& model);

// Refuses a model whose `observation` draws values of its own.
absl::Status RequirePlainObservation(const Model& model);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_FORM_H_
