// What independent estimates of a log-likelihood say together.
#ifndef SERVER_METHODS_REPLICATES_H_
#define SERVER_METHODS_REPLICATES_H_

#include <span>

namespace motes::server {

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

}  // namespace motes::server

#endif  // SERVER_METHODS_REPLICATES_H_
