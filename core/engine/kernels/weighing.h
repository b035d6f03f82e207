// The kernels that change a block's log weights. A log weight is finite, or -inf for a particle
// that is dead; padding lanes are dead. Columns and counts are as in kernel.h.
#ifndef CORE_ENGINE_KERNELS_WEIGHING_H_
#define CORE_ENGINE_KERNELS_WEIGHING_H_

#include <cstddef>
#include <cstdint>

#include "core/engine/kernels/arithmetic.h"

namespace motes {

struct Weighing {
  double largest = 0;   // of the new log weights
  int64_t invalid = 0;  // live particles that met an invalid number, and are now dead
};

// The term that a kernel adds to the log weights.
enum class Term {
  kPlain,    // a
  kProduct,  // a b + c
  kSquare,   // a a b + c, with a a column and b shared
};

// Sets after[i] = before[i] + term[i]. A term of NaN or +inf is invalid. `after` may be `before`.
using WeighKernel = Weighing (*)(const double* a, const double* b, const double* c,
                                 const double* before, double* after, size_t count);

WeighKernel FindWeighKernel(Term term, SharedMask shared);

struct RangeKernels {
  // Whether low <= values[i] <= high in every lane.
  bool (*all_within)(const double* values, double low, double high, size_t count);
  // Copies the log weights; the particles whose values are not in that range are invalid.
  Weighing (*require)(const double* values, double low, double high, const double* before,
                      double* after, size_t count);
  // Whether some live particle's value is not 0.
  bool (*any_live)(const double* values, const double* log_weights, size_t count);
};

RangeKernels FindRangeKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_WEIGHING_H_
