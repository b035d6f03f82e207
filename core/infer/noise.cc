#include "core/infer/noise.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/engine/random.h"

namespace motes {
namespace {

constexpr double kZeroBelowTheRest = 3;
constexpr double kVarianceOfAllZeros = 10;
constexpr double kLargestVariance = 1e30;

}  // namespace

double NoiseVariance(int replicates, absl::FunctionRef<double(int)> estimate) {
  std::vector<double> values;
  double lowest = INFINITY;
  for (int replicate = 0; replicate < replicates; ++replicate) {
    values.push_back(estimate(replicate));
    if (std::isfinite(values.back())) lowest = std::min(lowest, values.back());
  }
  if (!std::isfinite(lowest)) return kVarianceOfAllZeros;
  double mean = 0, sum = 0;
  for (double& value : values) {
    value = std::isfinite(value) ? value - lowest : -kZeroBelowTheRest;
    mean += value / replicates;
  }
  for (const double value : values) sum += std::pow(value - mean, 2);
  return std::fmin(sum / (replicates - 1), kLargestVariance);
}

double TypicalVariance(std::span<const double> variances, int replicates) {
  double mean_sd = 0;
  for (const double variance : variances) mean_sd += std::sqrt(variance) / variances.size();
  // A sample's standard deviation falls short of the true one by about this factor.
  const double bias = 1 - 1 / (4.0 * replicates - 3);
  return std::pow(mean_sd / bias, 2);
}

int64_t RoundParticles(double particles, int64_t least, int64_t most) {
  const double rounded = kMaxLanes * std::round(particles / kMaxLanes);
  return static_cast<int64_t>(std::fmin(std::fmax(rounded, least), most));
}

}  // namespace motes
