// The vector kernels that compute one operation over a block of particles. Each is written once
// with Highway; the Find functions return the version for the best target that the CPU supports.
// Every version gives the same bits, but for the sign and payload of a NaN: see vector-inl.h.
#ifndef CORE_ENGINE_KERNELS_KERNEL_H_
#define CORE_ENGINE_KERNELS_KERNEL_H_

#include <cstddef>

#include "core/engine/random.h"
#include "core/language/op.h"

namespace motes {

// The most particles in a block: few enough that a program's columns stay in the L1 cache.
inline constexpr int kBlockSize = 256;

// Asks for the place a block after `values` to be brought near. The visits to a large filter's
// columns are too short for the CPU to foresee them.
template <typename T>
void PrefetchNextBlock(const T* values) {
  __builtin_prefetch(values + kBlockSize, 0, 2);
}

// Sets out[i] = op(a[i], b[i], c[i]) for i below `count`, a positive multiple of kMaxLanes up to
// kBlockSize. Columns are aligned to 64 bytes; arguments that the operation lacks may be null.
// Returns promptly whatever the columns hold.
using Kernel = void (*)(const double* a, const double* b, const double* c, double* out,
                        size_t count, RandomLanes* random);

// kExp, kExpm1, kLog, kLog1p, kSin, kCos, kTanh, kLogGamma, kPower and kModulo, with the special
// values of Apply(); otherwise null. `out` may be one of the arguments.
Kernel FindMathKernel(Op op);

// Null for kNone. The kernel leaves NaN in the lanes that it does not cover, and `out` must not be
// one of its arguments.
Kernel FindFunctionKernel(VectorCode code);

// The draws; otherwise null. `out` must not be one of the arguments.
Kernel FindSamplerKernel(Op op);

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_KERNEL_H_
