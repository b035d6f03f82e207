// An ordinary differential equation, as a routine that gives its solution after some time. The
// engine has the solver.

#ifndef CORE_LANGUAGE_ROUTINES_ODE_SYSTEM_H_
#define CORE_LANGUAGE_ROUTINES_ODE_SYSTEM_H_

#include <vector>

#include "core/language/routines/routine.h"

namespace motes {

// The arguments are the start time, the length of time, each break, the states at the start, and
// the coefficients. A break is a time at which a slope may jump, and then the period after which it
// does so again, perhaps infinite.
struct OdeSystem final : Routine {
  int first_state() const { return 2 + 2 * breaks; }
  int first_coefficient() const { return first_state() + results(); }

  int results() const override { return static_cast<int>(slopes.size()); }
  double work() const override;
  // By the equation of the forward sensitivities, solved together with the states.
  std::vector<Expr> Partials(std::vector<Expr> arguments, int place) const override;

  // Its leaves are the time, the states, and as parameters the coefficients.
  Graph graph;
  std::vector<NodeId> slopes;
  int breaks = 0;
  double tolerance = 0;  // of each step's error, relative to each state
};

}  // namespace motes

#endif  // CORE_LANGUAGE_ROUTINES_ODE_SYSTEM_H_
