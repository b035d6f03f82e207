#include "core/engine/interpreter.h"

#include <algorithm>
#include <cmath>

namespace motes {

Interpreter::Interpreter(const Program& program)
    : program_(&program),
      temporaries_(program.temporaries, kBlockSize),
      slots_(program.TemporarySlot(program.temporaries)) {
  for (int i = 0; i < program.temporaries; ++i) slots_[program.TemporarySlot(i)] = temporaries_[i];
  for (const auto& plan : program.routines) routines_.push_back(plan->MakeRunner(kBlockSize));
}

void Interpreter::Run(size_t count, RandomLanes* random, BlockWeights* weights) {
  double* const* const slots = slots_.data();
  for (const Instruction& instruction : program_->instructions) {
    const auto [a, b, c] = instruction.args;
    if (instruction.kernel != nullptr) {
      instruction.kernel(slots[a], slots[b], slots[c], slots[instruction.out], count, random);
      if (instruction.function != nullptr) Call(instruction, count);
    } else if (instruction.function != nullptr) {
      Call(instruction, count);
    } else if (instruction.routine.kind != RoutineStep::kNone) {
      Step(instruction, count);
    } else {
      chains_.run(instruction.links, slots, count, weights);
    }
  }
}

void Interpreter::Call(const Instruction& instruction, size_t count) {
  const auto [a, b, c] = instruction.args;
  const auto read = [&](Slot slot, size_t i) { return slot == 0 ? 0 : slots_[slot][i]; };
  double* out = slots_[instruction.out];
  const bool all = instruction.kernel == nullptr;
  for (size_t i = 0; i < count; ++i) {
    if (all || std::isnan(out[i]))
      out[i] = instruction.function(read(a, i), read(b, i), read(c, i));
  }
}

void Interpreter::Step(const Instruction& instruction, size_t count) {
  const auto [kind, call, place] = instruction.routine;
  RoutineRunner& runner = *routines_[call];
  const double* argument = slots_[instruction.args[0]];
  if (kind == RoutineStep::kPut) std::copy_n(argument, count, runner.argument(place));
  if (kind == RoutineStep::kPutShared) std::fill_n(runner.argument(place), count, *argument);
  if (kind == RoutineStep::kRun) runner.Run(static_cast<int>(count));
  if (kind == RoutineStep::kGet) std::copy_n(runner.result(place), count, slots_[instruction.out]);
}

}  // namespace motes
