// One step of a system of flows and differentials, by each method.
#ifndef CORE_LANGUAGE_LOWERING_INTEGRATORS_H_
#define CORE_LANGUAGE_LOWERING_INTEGRATORS_H_

#include <map>
#include <string>
#include <vector>

#include "core/language/algebra/substitute.h"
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
  int clock = -1;  // for Gillespie's method, the state of the time into the step, if it has one yet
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
  Expr finishes = 1;  // 1 in the one run that ends the step
};
EventStep StepByGillespie(Unit& unit, const System& system, Code& code);

// Differentials without noise, over the whole step and with the error controlled; see OdeSystem.
NextStates StepBySolver(Unit& unit, const System& system, double tolerance, Code& code);

// The exact solution of differentials that are linear in the states, with additive noise.
NextStates StepExactly(Unit& unit, const System& system);

// Turns each flow into differentials that move its mean amount.
void TakeMeansOfFlows(Unit& unit, System& system);

// Makes each interpolated input what it is `elapsed` into the step.
void InterpolateInputs(Unit& unit, Expr elapsed, Substitution& substitution);

// A state that lasts for one step.
int AddHiddenState(Unit& unit, const std::string& name);
inline constexpr const char* kClockName = "(time into the step)";

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_INTEGRATORS_H_
