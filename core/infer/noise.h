// The noise in an estimate of the log-likelihood, and the number of particles that it calls for.
// A chain does the most for its cost at a variance of about 1 (Doucet, Pitt, Deligiannidis and Kohn
// 2015), and the variance falls as one over the particles.
#ifndef CORE_INFER_NOISE_H_
#define CORE_INFER_NOISE_H_

#include <cstdint>
#include <span>

#include "absl/functional/function_ref.h"

namespace motes {

// The sample variance of estimate(0) to estimate(replicates - 1). An estimate of -inf counts as
// one well below the others.
double NoiseVariance(int replicates, absl::FunctionRef<double(int)> estimate);

// The typical one of several variances, each from `replicates` estimates at a different point. A
// few very noisy points sway it less than they would the mean. Requires one.
double TypicalVariance(std::span<const double> variances, int replicates);

// The multiple of 8 nearest to `particles`, within the bounds. Fewer cost a vector kernel the same.
int64_t RoundParticles(double particles, int64_t least, int64_t most);

}  // namespace motes

#endif  // CORE_INFER_NOISE_H_
