// The last part of CompileProgram: joins each run of cheap operations into a chain.
#ifndef CORE_ENGINE_LINKING_H_
#define CORE_ENGINE_LINKING_H_

#include <span>

#include "core/engine/program.h"
#include "core/engine/selection.h"

namespace motes {

// Fills in the instructions and links of `program`, whose slots `operations` use.
void LinkOperations(std::span<const Operation> operations, Program& program);

}  // namespace motes

#endif  // CORE_ENGINE_LINKING_H_
