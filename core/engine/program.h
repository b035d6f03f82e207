// Straight-line code over a block of lanes. The lanes are particles, or, for what all particles
// share, moments in time.
#ifndef CORE_ENGINE_PROGRAM_H_
#define CORE_ENGINE_PROGRAM_H_

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "core/engine/kernels/chain.h"
#include "core/engine/kernels/kernel.h"
#include "core/language/model.h"

namespace motes {

class RoutinePlan;

// A part of a call of a routine, whose runner has columns of its own.
struct RoutineStep {
  enum Kind : uint8_t { kNone, kPut, kPutShared, kRun, kGet };
  Kind kind = kNone;
  int call = 0;   // in Program::routines
  int place = 0;  // of the argument that is put, or the result that is got
};

// One of the last four fields is set. A kernel may have a function too, for the lanes that it
// leaves NaN.
struct Instruction {
  std::array<Slot, 3> args = {};
  Slot out = 0;
  Kernel kernel = nullptr;
  ScalarFunction::Evaluate function = nullptr;
  RoutineStep routine;
  std::vector<Link> links;  // a chain, which names its own slots
};

// The slots after 0 are the inputs, then the outputs, then the temporaries.
struct Program {
  static Slot InputSlot(int input) { return 1 + input; }
  Slot OutputSlot(int output) const { return InputSlot(static_cast<int>(inputs.size())) + output; }
  Slot TemporarySlot(int temporary) const { return OutputSlot(outputs) + temporary; }

  std::vector<Instruction> instructions;
  std::vector<std::shared_ptr<const RoutinePlan>> routines;
  std::vector<NodeId> inputs;
  int outputs = 0;
  int temporaries = 0;
  double work = 0;  // for each lane; see BoundModel::work_per_particle
  bool draws = false;
  int normal_draws = 0;
};

// How a program comes by a node's value.
enum class Role {
  kComputed,  // requires that some argument is not kShared, or that the node is a draw
  kColumn,    // an input with a value for each lane
  kShared,    // an input with one value
};

struct ProgramSpec {
  struct Output {
    NodeId value = kNoNode;
    NodeId replaces = kNoNode;  // the input whose column this output may be stored in
  };

  std::function<Role(NodeId)> role;
  std::vector<Action> actions;  // whose guards are all kShared
  std::vector<Output> outputs;
};

// Uses the kernels of the best target that the CPU supports.
Program CompileProgram(const Graph& graph, const ProgramSpec& spec);

}  // namespace motes

#endif  // CORE_ENGINE_PROGRAM_H_
