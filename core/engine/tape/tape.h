// A graph with no draws, compiled for its values and, by reverse mode, their derivatives (Griewank
// and Walther 2008). It serves graphs in which a whole series is written out, with the data as
// constants.
//
// Every operation has a place of its own in one array of values. Like operations that do not wait
// for each other, such as those of all the rows or all the groups, are found here and made into
// vector runs. What is left, such as a recursion through time, runs one operation at a time.
#ifndef CORE_ENGINE_TAPE_TAPE_H_
#define CORE_ENGINE_TAPE_TAPE_H_

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/sweeps.h"
#include "core/language/algebra/expr.h"

namespace motes {

class AdjointPlan;

struct TapeSpec {
  // The point is invalid unless low <= value <= high.
  struct Bound {
    NodeId value = kNoNode;
    double low = 0;
    double high = 0;
  };

  std::vector<NodeId> inputs;  // every leaf that is read, but for the constants
  std::vector<NodeId> outputs;
  std::vector<std::vector<NodeId>> sums;  // further results, each given as its terms
  std::vector<Bound> bounds;
  bool differentiated = true;  // otherwise it runs forwards only
};

// Immutable, and safe to share between threads. The inputs have the first places.
struct Tape {
  // Adds to the workspace's graph, and may throw what a Differentiator does. The graph is not
  // needed afterwards.
  Tape(Workspace& workspace, const TapeSpec& spec);

  // Writes `count` consecutive places from `out`.
  struct Step {
    enum Kind : uint8_t {
      kScalars,   // `operations`, from `first`
      kRun,       // `operation`
      kGather,    // copies the values at `places`, from `first`
      kFunction,  // `functions[first]`, on the operands of `operation`
      kCall,      // `calls[first]`
    };
    Kind kind = kScalars;
    TapeOperation operation;
    int32_t out = 0;
    int32_t count = 0;
    int32_t first = 0;
  };
  // An operation that has no code. Its derivatives are values on the tape.
  struct Function {
    struct Slope {
      int32_t result = 0, operand = 0, partial = 0;
    };
    Op op = Op::kCall;
    ScalarFunction::Evaluate evaluate = nullptr;
    Kernel kernel = nullptr;  // for a run, whose operands are then aligned and none is shared
    std::vector<Slope> slopes;
  };
  struct Call {
    std::shared_ptr<const AdjointPlan> plan;
    std::vector<int32_t> arguments;
    std::vector<int> varying;  // the numbers of those that are not constants
  };
  // constant + Σ weights[i] values[i], over some stretches of places.
  struct Sum {
    struct Stretch {
      int32_t begin = 0, count = 0;
    };
    double constant = 0;
    std::vector<Stretch> stretches;
    std::vector<double> weights;  // stretch after stretch
  };

  int inputs = 0;
  std::vector<double> constants;  // a value for every place, which is 0 unless it is a constant's
  std::vector<Step> steps;
  std::vector<TapeOperation> operations;
  std::vector<int32_t> places;
  std::vector<Function> functions;
  std::vector<Call> calls;
  std::vector<int32_t> outputs;
  std::vector<Sum> sums;
  std::vector<TapeSpec::Bound> bounds;  // on places
  // Of the sweeps in both directions; see BoundModel::work_per_particle.
  double work = 0;
};

}  // namespace motes

#endif  // CORE_ENGINE_TAPE_TAPE_H_
