// The kernels that move states about. Columns and counts are as in kernel.h.
#ifndef CORE_ENGINE_KERNELS_MOVING_H_
#define CORE_ENGINE_KERNELS_MOVING_H_

#include <cstddef>
#include <cstdint>
#include <span>

namespace motes {

struct ScaledColumn {
  const double* values = nullptr;
  double factor = 0;
};

struct MovingKernels {
  // out[i] = from[indices[i]]; fastest when neighbouring indices are close and in order. `from` may
  // have any length, and must be followed by Columns::kOverrun values.
  void (*gather)(const double* from, const int32_t* indices, double* out, size_t count);
  // Gathers within one block, in place, and is as fast in any order.
  void (*permute)(double* values, const int32_t* order, size_t count);
  // out[i] = start[i] + factor * values[offset + i] for each term. A null `start` is all zeros.
  void (*accumulate)(std::span<const ScaledColumn> terms, size_t offset, const double* start,
                     double* out, size_t count);
};

MovingKernels FindMovingKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_MOVING_H_
