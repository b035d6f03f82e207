// One step of a system of flows and differentials, by each method.
#ifndef CORE_LANGUAGE_LOWERING_INTEGRATORS_H_
#define CORE_LANGUAGE_LOWERING_INTEGRATORS_H_

#include <map>
#include <vector>

#include "core/language/lowering/code.h"

namespace motes {

// States are given by their places in Model::states.
struct System {
  struct Flow {
    std::map<int, double> sources;  // how many of each an event needs
    std::map<int, double> changes;  // what an event adds to each state, its counter included
    Expr rate;
    Expr guard = 1;
    Span span;
  };
  struct Differential {
    Expr change;  // over a step, from the values at its start
    Span span;
  };

  std::vector<Flow> flows;
  std::map<int, Differential> differentials;
};

// The value at the end of the step of each state that changes.
using NextStates = std::map<int, Expr>;

// Euler-Maruyama for the differentials, and for the flows the Euler-multinomial step of Bretó, He,
// Ionides and King (2009). Each flow takes at most one individual.
NextStates StepByEuler(Unit& unit, const System& system, Code& code);

// The classical Runge-Kutta method, for differentials without noise.
NextStates StepByRungeKutta(Unit& unit, const System& system);

// One event of the direct method (Gillespie 1977), which adds states of its own to the model.
// Differentials take one Euler-Maruyama step once the events of the step are over.
struct EventStep {
  NextStates next;
  Expr repeat;
};
EventStep StepByGillespie(Unit& unit, const System& system, Code& code);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_INTEGRATORS_H_
