// The first part of CompileProgram: chooses the kernels and their order.
#ifndef CORE_ENGINE_SELECTION_H_
#define CORE_ENGINE_SELECTION_H_

#include <vector>

#include "core/engine/program.h"

namespace motes {

struct Operation {
  enum Kind {
    kCopy,
    kSimple,  // `op`, which a chain can compute
    kFused,   // `op`, a sum or difference, of args[0] * args[1] and args[2]
    kAction,  // on args[0], with args[1] as its guard
    kKernel,  // `kernel`, `function` or `routine`, on columns alone
  };

  bool chained() const { return kind != kKernel; }
  // Whether `out` may be an argument.
  bool overwrites_safely() const {
    return !IsDraw(op) && (kernel == nullptr || function == nullptr);
  }

  Kind kind = kCopy;
  std::array<Slot, 3> args = {};
  SharedMask shared = 0;
  Slot out = 0;
  Op op = Op::kConstant;
  bool product_second = false;
  Kernel kernel = nullptr;
  ScalarFunction::Evaluate function = nullptr;
  RoutineStep routine;
  Action action;
};

// Code in which every value has a slot of its own. Inputs have their final slots; each operation
// with a result has a later one.
struct Selection {
  Program program;  // without its instructions
  std::vector<Operation> operations;
  int slots = 0;
  // For each output, a slot that an operation writes, and the input that it replaces or 0.
  std::vector<Slot> results;
  std::vector<Slot> replaced;
};

Selection SelectInstructions(const Graph& graph, const ProgramSpec& spec);

}  // namespace motes

#endif  // CORE_ENGINE_SELECTION_H_
