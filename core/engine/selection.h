// The first half of CompileProgram: chooses the kernels and their order.
#ifndef CORE_ENGINE_SELECTION_H_
#define CORE_ENGINE_SELECTION_H_

#include <vector>

#include "core/engine/program.h"

namespace motes {

// A program in which every value has a slot of its own. Inputs have their final slots; each
// instruction with a result has a later one.
struct Selection {
  Program program;
  int slots = 0;
  // For each output, a slot that an instruction writes, and the input that it replaces or 0.
  std::vector<Slot> results;
  std::vector<Slot> replaced;
  std::vector<bool> overwrites_safely;  // for each instruction: whether `out` may be an argument
};

Selection SelectInstructions(const Graph& graph, const ProgramSpec& spec);

}  // namespace motes

#endif  // CORE_ENGINE_SELECTION_H_
