#include "core/infer/noise.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "core/engine/random.h"
#include "core/stats/weights.h"

namespace motes {
namespace {

constexpr double kZeroBelowTheRest = 3;
constexpr double kVarianceOfAllZeros = 10;
constexpr double kLargestVariance = 1e30;

// Beyond this the share of rejections says little, and the sample variance takes over.
constexpr double kMostTellingRejections = 0.8;

// The share of moves that a chain among these estimates would reject: their Gini coefficient.
double Rejections(std::span<const double> values, double highest) {
  double total = 0, differences = 0;
  for (const double a : values) {
    total += std::exp(a - highest);
    for (const double b : values)
      differences += std::abs(std::exp(a - highest) - std::exp(b - highest));
  }
  return differences / (2.0 * (values.size() - 1) * total);
}

// An estimate of -inf counts as one well below the others.
double SampleVariance(std::vector<double> values) {
  double lowest = INFINITY, mean = 0, sum = 0;
  for (const double value : values)
    lowest = std::isfinite(value) ? std::min(lowest, value) : lowest;
  for (double& value : values) {
    value = std::isfinite(value) ? value - lowest : -kZeroBelowTheRest;
    mean += value / values.size();
  }
  for (const double value : values) sum += std::pow(value - mean, 2);
  return std::fmin(sum / (values.size() - 1), kLargestVariance);
}

}  // namespace

double NoiseVariance(int replicates, absl::FunctionRef<double(int)> estimate) {
  std::vector<double> values(replicates);
  for (int replicate = 0; replicate < replicates; ++replicate) {
    const double value = estimate(replicate);
    values[replicate] = std::isfinite(value) ? value : -INFINITY;
  }
  const double highest = std::ranges::max(values);
  if (!std::isfinite(highest)) return kVarianceOfAllZeros;
  const double share = Rejections(values, highest);
  if (share > kMostTellingRejections) return SampleVariance(std::move(values));
  // Exact for faint noise, and a fit to samples of four beyond.
  const double sd = share * (1 - 0.9 * share) / (1 - share) / std::numbers::inv_sqrtpi;
  return sd * sd;
}

double TypicalVariance(std::span<const double> variances, int replicates) {
  double mean_sd = 0;
  for (const double variance : variances) mean_sd += std::sqrt(variance) / variances.size();
  // A sample's standard deviation falls short of the true one by about this factor.
  const double bias = 1 - 1 / (4.0 * replicates - 3);
  return std::pow(mean_sd / bias, 2);
}

std::pair<double, double> PoolLikelihoods(std::span<const double> logs) {
  const NormalizedWeights weights(logs);
  const auto count = static_cast<double>(logs.size());
  return {weights.log_total - std::log(count),
          count > 1 && weights.ess > 0
              ? std::sqrt(std::max(count / weights.ess - 1, 0.0) / (count - 1))
              : 0};
}

int64_t RoundParticles(double particles, int64_t least, int64_t most) {
  const double rounded = kMaxLanes * std::round(particles / kMaxLanes);
  return static_cast<int64_t>(std::fmin(std::fmax(rounded, least), most));
}

}  // namespace motes
