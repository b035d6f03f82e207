// The first part of compiling a tape: the operations that it needs, and the order that they allow.
#ifndef CORE_ENGINE_TAPE_LOWERING_H_
#define CORE_ENGINE_TAPE_LOWERING_H_

#include <array>
#include <vector>

#include "core/engine/tape/tape.h"

namespace motes {

struct LoweredGraph {
  // What computes a node. A product that one sum alone reads is part of that sum.
  struct Instruction {
    NodeId node = kNoNode;
    TapeOperation::Code code = TapeOperation::kCodes;  // kCodes for a function or a routine
    bool active = false;                               // whether an adjoint can reach it
    std::array<NodeId, 3> operands = {kNoNode, kNoNode, kNoNode};
    std::array<NodeId, 3> partials = {kNoNode, kNoNode, kNoNode};  // of a function
    // Those of one level do not read each other.
    int level = 0;
  };
  struct Term {
    NodeId node = kNoNode;
    double weight = 0;
  };

  std::vector<Instruction> instructions;  // by level
  std::vector<std::vector<Term>> sums;
  std::vector<TapeSpec::Bound> bounds;
  std::vector<int> readers;  // for each node
};

LoweredGraph LowerForTape(Workspace& workspace, const TapeSpec& spec);

}  // namespace motes

#endif  // CORE_ENGINE_TAPE_LOWERING_H_
