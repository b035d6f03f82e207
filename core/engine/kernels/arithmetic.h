// Kernels for the cheap operations. Storing a column costs more than any of them does, so they take
// numbers that all particles share without spreading them out, and come in fused pairs.
// `out` may be one of the arguments.
#ifndef CORE_ENGINE_KERNELS_ARITHMETIC_H_
#define CORE_ENGINE_KERNELS_ARITHMETIC_H_

#include "core/engine/kernels/kernel.h"
#include "core/language/op.h"

namespace motes {

// Bit i is set if argument i points to one number in place of a column.
using SharedMask = unsigned;

constexpr bool IsFusable(Op op) { return op >= Op::kAdd && op <= Op::kDivide; }

// out = a.
Kernel FindCopyKernel(SharedMask shared);

// kAbs, kFloor, kSqrt, kAdd to kDivide, and kMin to kSelect; otherwise null. Requires that some
// argument is a column.
Kernel FindArithmeticKernel(Op op, SharedMask shared);

// outer(inner(a, b), c), or outer(c, inner(a, b)) if `swapped`, for fusable operations. Requires
// that a or b is a column. A product that is added or subtracted may be left unrounded.
Kernel FindFusedKernel(Op inner, Op outer, bool swapped, SharedMask shared);

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_ARITHMETIC_H_
