// The kernels behind the moments and quantiles of weighted values. Columns are aligned to 64 bytes
// and counts are multiples of kMaxLanes, of any size. A value of weight zero may be anything.
#ifndef CORE_ENGINE_KERNELS_SUMMARIZING_H_
#define CORE_ENGINE_KERNELS_SUMMARIZING_H_

#include <array>
#include <cstddef>
#include <cstdint>

namespace motes {

struct Extent {
  double weighted_sum = 0;
  double smallest = 0;
  double largest = 0;
};

// Value x falls in bin floor((x - low) * scale), or in the nearest one from 0 to `last`.
struct Bins {
  double low = 0;
  double scale = 0;
  int32_t last = 0;
};

using ChosenBins = std::array<int32_t, 5>;

struct SummarizingKernels {
  Extent (*extent)(const double* values, const double* weights, size_t count);
  // The weighted sum of (value - centre)^2.
  double (*spread)(const double* values, const double* weights, double centre, size_t count);
  // The bin of each value; bins.last + 1 for one of weight zero.
  void (*bin)(const double* values, const double* weights, Bins bins, int32_t* out, size_t count);
  // Lists the places of the values that fell in a chosen bin, and returns how many there are.
  // `places` needs room for count + Columns::kOverrun.
  size_t (*pick)(const int32_t* bins, ChosenBins chosen, int32_t* places, size_t count);
};

SummarizingKernels FindSummarizingKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_SUMMARIZING_H_
