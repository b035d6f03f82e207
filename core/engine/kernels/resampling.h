// The kernels that turn log weights into weights, and weights into ancestors. Columns and counts
// are as in kernel.h unless stated.
#ifndef CORE_ENGINE_KERNELS_RESAMPLING_H_
#define CORE_ENGINE_KERNELS_RESAMPLING_H_

#include <cstddef>
#include <cstdint>

namespace motes {

struct WeightSums {
  double largest = 0;  // of the log weights; -inf if all are dead
  double sum = 0;
  double sum_of_squares = 0;
};

// Places a block's cumulative weights on a longer line. Rounds twice on every target, so that a
// block ends exactly where the next one begins.
struct Stretch {
  double At(double cumulative) const { return cumulative * scale + offset; }

  double scale = 1;
  double offset = 0;
};

struct Runs {
  size_t count = 0;
  bool rising = true;  // so that no place has two runs
};

struct ResamplingKernels {
  // weights[i] = exp(log_weights[i] - the largest), rounded to a multiple of 2^-44. Sums within a
  // block are then exact in any order, so a particle of weight zero takes up no room on the line.
  WeightSums (*exponentiate)(const double* log_weights, double* weights, size_t count);
  // out[i] = weights[i] * factor.
  void (*scale)(const double* weights, double factor, double* out, size_t count);
  // out[i] = stretch.At(weights[0] + ... + weights[i]). `out` may be `weights`. The order of the
  // additions depends on the target, so the weights must be such that their sums are exact.
  void (*cumulate)(const double* weights, Stretch stretch, double* out, size_t count);
  // Particle i's offspring begin at the whole part of stretch.At(the weights before it). Writes
  // first + i at that place in `ancestors`, if it is below `end`. The last writer wins.
  void (*mark_offspring)(const double* weights, Stretch stretch, int32_t first, int32_t end,
                         int32_t* ancestors, size_t count);
  // Replaces each value, at least 0, by the largest so far. Takes any count and any alignment.
  void (*running_maximum)(int32_t* values, size_t count);
  // Lists the place and the total weight of each run of equal places. Weights that add up to 1 are
  // rounded to multiples of 2^-52, so that the totals are exact. Takes any count and any alignment,
  // and `merged` may be `places`.
  Runs (*merge_runs)(const int32_t* places, const double* weights, size_t count, int32_t* merged,
                     double* totals);
};

ResamplingKernels FindResamplingKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_RESAMPLING_H_
