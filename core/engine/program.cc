// The middle part of CompileProgram: packs values into as few columns as it can, so that they stay
// in the L1 cache.
#include "core/engine/program.h"

#include <algorithm>
#include <utility>

#include "core/engine/linking.h"
#include "core/engine/selection.h"

namespace motes {
namespace {

class Allocator {
 public:
  Allocator(Selection selection, int outputs)
      : selection_(std::move(selection)),
        code_(std::move(selection_.operations)),
        program_(selection_.program),
        last_uses_(selection_.slots, -1),
        places_(selection_.slots),
        copies_after_(code_.size()) {
    program_.outputs = outputs;
    for (Slot slot = 0; slot < program_.OutputSlot(0); ++slot) places_[slot] = slot;
  }

  Program Run() && {
    PlaceOutputs();
    for (int time = 0; time < code_.size(); ++time) Rewrite(time);
    LinkOperations(placed_, program_);
    return std::move(program_);
  }

 private:
  // An output is computed in place if the input that it replaces is dead by then. Otherwise it is
  // copied there as soon as that input is.
  void PlaceOutputs() {
    std::vector<int> defined(selection_.slots);
    for (int time = 0; time < code_.size(); ++time) {
      for (const Slot arg : code_[time].args) last_uses_[arg] = time;
      defined[code_[time].out] = time;
    }
    last_uses_[0] = -1;
    for (int output = 0; output < program_.outputs; ++output) {
      const Slot result = selection_.results[output];
      const int ready = defined[result], vacant = last_uses_[selection_.replaced[output]];
      const bool in_time = vacant < ready || (vacant == ready && code_[ready].overwrites_safely());
      if (in_time && places_[result] == 0) {
        places_[result] = program_.OutputSlot(output);
        continue;
      }
      const int time = std::max(ready, vacant);
      copies_after_[time].push_back(output);
      last_uses_[result] = std::max(last_uses_[result], time);
    }
  }

  void Rewrite(int time) {
    Operation operation = code_[time];
    for (Slot& arg : operation.args) arg = places_[arg];
    if (operation.overwrites_safely() && copies_after_[time].empty()) ReleaseArguments(time);
    if (operation.out != 0) operation.out = Place(operation.out);
    placed_.push_back(operation);
    for (const int output : copies_after_[time]) {
      placed_.push_back(
          {.args = {places_[selection_.results[output]]}, .out = program_.OutputSlot(output)});
    }
    for (const int output : copies_after_[time]) Release(selection_.results[output], time);
    ReleaseArguments(time);
  }

  Slot Place(Slot value) {
    if (places_[value] != 0) return places_[value];
    if (vacant_.empty()) vacant_.push_back(program_.TemporarySlot(program_.temporaries++));
    places_[value] = vacant_.back();
    vacant_.pop_back();
    return places_[value];
  }

  void ReleaseArguments(int time) {
    for (const Slot arg : code_[time].args) Release(arg, time);
  }

  void Release(Slot value, int time) {
    if (last_uses_[value] != time || places_[value] < program_.TemporarySlot(0)) return;
    vacant_.push_back(std::exchange(places_[value], 0));
  }

  Selection selection_;
  std::vector<Operation> code_;
  std::vector<Operation> placed_;  // the same, on the program's slots
  Program program_;
  std::vector<int> last_uses_;                  // for each slot of the selection
  std::vector<Slot> places_;                    // likewise: its slot in the program
  std::vector<std::vector<int>> copies_after_;  // for each operation, outputs
  std::vector<Slot> vacant_;
};

}  // namespace

Program CompileProgram(const Graph& graph, const ProgramSpec& spec) {
  return Allocator(SelectInstructions(graph, spec), static_cast<int>(spec.outputs.size())).Run();
}

}  // namespace motes
