// One attempt at a step of an ODE, with the control of its error, as a vector program. Each lane
// has its own time and step, so that its result does not depend on the other lanes.

#ifndef CORE_ENGINE_ROUTINES_ODE_METHODS_H_
#define CORE_ENGINE_ROUTINES_ODE_METHODS_H_

#include <array>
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

// The coefficients of kExplicit. Stage i is at kFractions[i] of the step, and its states weigh the
// slopes before it by kWeights[i]. The last stage is the new solution.
struct Tsitouras {
  static constexpr int kStages = 7;
  using Row = std::array<double, kStages>;
  static constexpr Row kFractions = {0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1};
  static constexpr std::array<Row, kStages> kWeights = {
      {{},
       {0.161},
       {-0.008480655492356989, 0.335480655492357},
       {2.8971530571054935, -6.359448489975075, 4.3622954328695815},
       {5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525},
       {5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
        -0.028269050394068383},
       {0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
        2.324710524099774}}};
  static constexpr Row kErrors = {-0.001780011052225777,
                                  -0.0008164344596567469,
                                  0.007880878010261995,
                                  -0.1447110071732629,
                                  0.5823571654525552,
                                  -0.45808210592918697,
                                  1.0 / 66};
};

// The share of the largest state below which an error does not count.
inline constexpr double kNegligibleError = 1e-16;

// Copies the system's slopes into `graph`. `leaf` gives the node for its time, a state or a
// coefficient.
std::vector<NodeId> WriteSlopes(const OdeSystem& system, Graph& graph,
                                absl::FunctionRef<NodeId(const Node&)> leaf);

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
