// What independent estimates of a log-likelihood say together.
#ifndef CORE_JOB_FILTERING_REPLICATES_H_
#define CORE_JOB_FILTERING_REPLICATES_H_

#include <span>

namespace motes {

struct Pooled {
  // The log of the mean likelihood. It is the likelihood that a filter estimates without bias, so
  // this converges to the truth, as the mean of the logs does not.
  double log_likelihood = 0;
  // By the delta method. Infinite if there is one replicate, or if all are -inf.
  double standard_error = 0;
  // Of the logs that are finite; 0 if fewer than two are.
  double variance = 0;
};

// Requires at least one.
Pooled PoolReplicates(std::span<const double> log_likelihoods);

}  // namespace motes

#endif  // CORE_JOB_FILTERING_REPLICATES_H_
