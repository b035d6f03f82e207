#include "core/job/filtering/replicates.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace motes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Welford's (1962) recurrence.
struct Moments {
  void Add(double value) {
    const double deviation = value - mean;
    mean += deviation / ++count;
    squares += deviation * (value - mean);
  }
  double variance() const { return count > 1 ? squares / (count - 1) : 0; }

  double count = 0;
  double mean = 0;
  double squares = 0;
};

}  // namespace

Pooled PoolReplicates(std::span<const double> log_likelihoods) {
  const double largest = *std::ranges::max_element(log_likelihoods);
  if (!std::isfinite(largest)) return {.log_likelihood = largest, .standard_error = kInfinity};
  Moments scaled;
  Moments logs;
  for (const double log_likelihood : log_likelihoods) {
    scaled.Add(std::exp(log_likelihood - largest));
    if (std::isfinite(log_likelihood)) logs.Add(log_likelihood);
  }
  const double error = std::sqrt(scaled.variance() / scaled.count) / scaled.mean;
  return {.log_likelihood = largest + std::log(scaled.mean),
          .standard_error = scaled.count > 1 ? error : kInfinity,
          .variance = logs.variance()};
}

}  // namespace motes
