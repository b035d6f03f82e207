#include "core/engine/interpreter.h"

namespace motes {

Interpreter::Interpreter(const Program& program)
    : program_(&program),
      temporaries_(program.temporaries, kBlockSize),
      slots_(program.TemporarySlot(program.temporaries)) {
  for (int i = 0; i < program.temporaries; ++i) slots_[program.TemporarySlot(i)] = temporaries_[i];
}

void Interpreter::Run(size_t count, RandomLanes* random, BlockWeights* weights) {
  double* const* const slots = slots_.data();
  for (const Instruction& instruction : program_->instructions) {
    const auto [a, b, c] = instruction.args;
    if (instruction.kernel != nullptr) {
      instruction.kernel(slots[a], slots[b], slots[c], slots[instruction.out], count, random);
    } else if (instruction.function != nullptr) {
      Call(instruction, count);
    } else {
      chains_.run(instruction.links, slots, count, weights);
    }
  }
}

void Interpreter::Call(const Instruction& instruction, size_t count) {
  const auto [a, b, c] = instruction.args;
  const auto read = [&](Slot slot, size_t i) { return slot == 0 ? 0 : slots_[slot][i]; };
  for (size_t i = 0; i < count; ++i) {
    slots_[instruction.out][i] = instruction.function(read(a, i), read(b, i), read(c, i));
  }
}

}  // namespace motes
