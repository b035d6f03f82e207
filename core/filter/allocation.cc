#include "core/filter/allocation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/engine/columns.h"

namespace motes {
namespace {

// Part of a row's noise comes from the particles of the rows before it.
constexpr double kCarriedBack = 0.3;
// Every row is taken to be at least this noisy, relative to the mean. That bounds the harm where
// the states have a long memory.
constexpr double kLeastNoise = 0.15;

double MeanOf(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

}  // namespace

int64_t PeakParticles(int64_t mean, std::span<const double> allocation) {
  return allocation.empty() ? mean : Padded(std::llround(mean / MeanOf(allocation)));
}

int64_t RowParticles(int64_t peak, std::span<const double> allocation, int64_t row) {
  return allocation.empty() ? peak
                            : Padded(static_cast<int64_t>(std::ceil(peak * allocation[row])));
}

std::vector<double> Allocate(std::span<const double> noises, double most) {
  std::vector<double> shares(noises.size());
  const double floor = kLeastNoise * MeanOf(noises);
  double carried = 0;
  for (size_t row = noises.size(); row-- > 0;) {
    carried = std::max(noises[row], kCarriedBack * carried);
    shares[row] = std::sqrt(carried + floor);
  }
  double top = std::ranges::max(shares);
  if (!(top > 0) || most < 2) return {};
  std::vector<double> allocation(shares.size());
  do {
    // A change of count forces a resampling, so the counts keep to a ladder.
    for (size_t row = 0; row < shares.size(); ++row)
      allocation[row] = std::exp2(std::min(0.0, std::round(2 * std::log2(shares[row] / top)) / 2));
    top /= 1.2;
  } while (MeanOf(allocation) * most < 1);
  return allocation;
}

double RelativeVariance(std::span<const double> noises, std::span<const double> allocation) {
  if (allocation.empty()) return 1;
  std::vector<double> parts(noises.size());
  for (size_t row = 0; row < noises.size(); ++row) parts[row] = noises[row] / allocation[row];
  return MeanOf(parts) * MeanOf(allocation) / MeanOf(noises);
}

}  // namespace motes
