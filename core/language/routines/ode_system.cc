#include "core/language/routines/ode_system.h"

#include <memory>

#include "core/language/algebra/derivatives.h"

namespace motes {

// About five steps of six evaluations each, and the control of the step.
double OdeSystem::work() const { return 100 + 2.0 * graph.size() + 10.0 * results(); }

std::vector<Expr> OdeSystem::Partials(std::vector<Expr> arguments, int place) const {
  if (place < first_state()) return Routine::Partials(std::move(arguments), place);
  const int size = results();
  const auto tangent = std::make_shared<OdeSystem>(*this);
  Workspace workspace(tangent->graph);
  std::vector<NodeId> variables(size);
  for (int i = 0; i < size; ++i) variables[i] = tangent->graph.Leaf(Op::kState, i);
  if (place >= first_coefficient())
    variables.push_back(tangent->graph.Leaf(Op::kParameter, place - first_coefficient()));
  Differentiator derivatives(workspace, variables);
  for (int i = 0; i < size; ++i) {
    Expr slope = 0;
    for (const auto& [by, partial] : derivatives.Of(slopes[i]))
      slope = slope + (by == size
                           ? partial
                           : partial * Expr(workspace, tangent->graph.Leaf(Op::kState, size + by)));
    tangent->slopes.push_back(slope.In(workspace));
    arguments.insert(arguments.begin() + first_coefficient() + i,
                     place == first_state() + i ? 1 : 0);
  }
  if (Workspace* outer = arguments[0].workspace()) outer->Charge(tangent->graph.size());
  const std::vector<Expr> both = (*tangent)(arguments);
  return {both.begin() + size, both.end()};
}

}  // namespace motes
