// The noise in an estimate of the log-likelihood, and the number of particles that it calls for.
#ifndef CORE_INFER_NOISE_H_
#define CORE_INFER_NOISE_H_

#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "absl/functional/function_ref.h"

namespace motes {

// With N particles, the variance of the log-likelihood is proportional to N^-order. The defaults
// are those of independent particles (Doucet, Pitt, Deligiannidis and Kohn 2015).
struct NoiseLaw {
  // The particles wanted, over those that gave this variance.
  double Excess(double variance) const { return std::pow(variance / best_variance, 1 / order); }

  double order = 1;
  double best_variance = 0.9;    // at which a chain does the most for its cost
  int64_t least_particles = 32;  // fewer take hardly less time
};

// The variance of estimate(0) to estimate(replicates - 1), as a chain feels it: that of normal
// noise which would cause as many rejections. A filter that now and then loses the state gives
// estimates far below the rest, and each costs one rejection, however low it is.
double NoiseVariance(int replicates, absl::FunctionRef<double(int)> estimate);

// The typical one of several variances, each from `replicates` estimates at a different point. A
// few very noisy points sway it less than they would the mean. Requires one.
double TypicalVariance(std::span<const double> variances, int replicates);

// The log of the mean of some likelihoods, and its standard error.
std::pair<double, double> PoolLikelihoods(std::span<const double> logs);

// The multiple of 8 nearest to `particles`, within the bounds. Fewer cost a vector kernel the same.
int64_t RoundParticles(double particles, int64_t least, int64_t most);

}  // namespace motes

#endif  // CORE_INFER_NOISE_H_
