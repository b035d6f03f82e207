// Straight-line code over a block of lanes. The lanes are particles, or, for what all particles
// share, moments in time.
#ifndef CORE_ENGINE_PROGRAM_H_
#define CORE_ENGINE_PROGRAM_H_

#include <array>
#include <functional>
#include <vector>

#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/weighing.h"
#include "core/language/model.h"

namespace motes {

// A place in a table of pointers: to a column, or to one shared number. Slot 0 is null.
using Slot = int;

struct Instruction {
  enum Kind : uint8_t { kKernel, kCall, kWeigh, kRequire, kRequireShared };

  Kind kind = kKernel;
  std::array<Slot, 3> args = {};
  Slot out = 0;
  Kernel kernel = nullptr;            // kKernel
  ScalarFunction function = nullptr;  // kCall
  WeighKernel weigh = nullptr;        // kWeigh
  // The rest is for actions; see Action.
  Slot guard = 0;  // shared
  int site = 0;
  double low = 0;
  double high = 0;
};

// The slots after 0 are the inputs, then the outputs, then the temporaries.
struct Program {
  static Slot InputSlot(int input) { return 1 + input; }
  Slot OutputSlot(int output) const { return InputSlot(static_cast<int>(inputs.size())) + output; }
  Slot TemporarySlot(int temporary) const { return OutputSlot(outputs) + temporary; }

  std::vector<Instruction> instructions;
  std::vector<NodeId> inputs;
  int outputs = 0;
  int temporaries = 0;
  double work = 0;  // for each lane; see BoundModel::work_per_particle
  bool draws = false;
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
