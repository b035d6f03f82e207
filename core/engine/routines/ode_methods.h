// One attempt at a step of an ODE, with the control of its error, as a vector program. Each lane
// has its own time and step, so that its result does not depend on the other lanes.

#ifndef CORE_ENGINE_ROUTINES_ODE_METHODS_H_
#define CORE_ENGINE_ROUTINES_ODE_METHODS_H_

#include <map>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/engine/program.h"
#include "core/language/routines/ode_system.h"

namespace motes {

// The columns that the programs read and update. The states, their slopes and the coefficients
// follow.
enum OdeColumn {
  kElapsed,  // NaN once the lane has failed
  kTrialStep,
  kLength,  // of the stretch of time, over which the slopes do not jump
  kStartTime,
  kFirstOdeState,
};

enum class OdeMethod {
  kStart,     // takes no step, but finds the slopes and a first trial step
  kExplicit,  // the pair of orders 5 and 4 of Tsitouras (2011)
  kStiff,     // the Rosenbrock method RODAS (Hairer and Wanner 1996, section VI.4)
};

// Writes an attempt into `graph`, whose kState leaves are the columns. Returns the new values, by
// column. kStiff may throw what a Differentiator does.
std::map<int, NodeId> WriteAttempt(const OdeSystem& system, OdeMethod method, Graph& graph);

// The time from the start to the first break after `done`, or to the end. `argument` reads those of
// the system.
double EndOfStretch(const OdeSystem& system, absl::FunctionRef<double(int)> argument, double done);

// A state that has died away may end just below 0, where it would be no valid mean. `largest` is
// the magnitude of the largest state.
inline double Settled(double state, double largest, double before) {
  return state < 0 && -state < 1e-15 * largest + 1e-280 && before >= 0 ? 0 : state;
}

// Immutable.
struct OdeProgram {
  OdeProgram(const OdeSystem& system, OdeMethod method);

  Graph graph;  // whose kState leaves are the columns
  Program program;
  std::vector<int> outputs;  // their columns
};

}  // namespace motes

#endif  // CORE_ENGINE_ROUTINES_ODE_METHODS_H_
