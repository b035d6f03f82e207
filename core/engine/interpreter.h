// Runs a program on one block at a time. Not thread-safe: each thread has its own.
#ifndef CORE_ENGINE_INTERPRETER_H_
#define CORE_ENGINE_INTERPRETER_H_

#include <memory>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/program.h"
#include "core/engine/routines/runner.h"

namespace motes {

class Interpreter {
 public:
  // `program` must outlive the interpreter.
  explicit Interpreter(const Program& program);

  // Bindings last until they are changed.
  void BindInput(int input, const double* values) {
    slots_[Program::InputSlot(input)] = const_cast<double*>(values);
  }
  void BindOutput(int output, double* values) { slots_[program_->OutputSlot(output)] = values; }

  // `count` is as for a Kernel. A program with no draws or no actions needs no pointer for them.
  void Run(size_t count, RandomLanes* random = nullptr, BlockWeights* weights = nullptr);

 private:
  void Call(const Instruction& instruction, size_t count);
  void Step(const Instruction& instruction, size_t count);

  const Program* program_;
  ChainKernels chains_ = FindChainKernels();
  Columns temporaries_;
  std::vector<double*> slots_;
  std::vector<std::unique_ptr<RoutineRunner>> routines_;
};

}  // namespace motes

#endif  // CORE_ENGINE_INTERPRETER_H_
