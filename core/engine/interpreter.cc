#include "core/engine/interpreter.h"

#include <limits>

namespace motes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

void Record(const Weighing& weighing, int site, BlockWeights& weights) {
  if (weighing.largest == -kInfinity) weights.fatal_site = site;
  weights.current = weights.own;
  weights.largest = weighing.largest;
  weights.invalid_counts[site] += weighing.invalid;
}

}  // namespace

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
    if (instruction.kind == Instruction::kKernel) {
      instruction.kernel(slots[a], slots[b], slots[c], slots[instruction.out], count, random);
    } else if (instruction.kind == Instruction::kCall) {
      Call(instruction, count);
    } else if (weights->largest > -kInfinity) {
      ++weights->actions_survived;
      Act(instruction, count, *weights);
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

inline void Interpreter::Act(const Instruction& instruction, size_t count, BlockWeights& weights) {
  if (instruction.guard != 0 && *slots_[instruction.guard] == 0) return;
  const auto [a, b, c] = instruction.args;
  const double low = instruction.low, high = instruction.high;
  if (instruction.kind == Instruction::kWeigh) {
    Record(instruction.weigh(slots_[a], slots_[b], slots_[c], weights.current, weights.own, count),
           instruction.site, weights);
  } else if (instruction.kind == Instruction::kRequire) {
    if (ranges_.all_within(slots_[a], low, high, count)) return;
    Record(ranges_.require(slots_[a], low, high, weights.current, weights.own, count),
           instruction.site, weights);
  } else if (!(*slots_[a] >= low && *slots_[a] <= high)) {
    // No value lies in an empty range.
    Record(ranges_.require(weights.current, 1, 0, weights.current, weights.own, count),
           instruction.site, weights);
  }
}

}  // namespace motes
