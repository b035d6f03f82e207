// Checks that a filter which is run again from its seed is the one that a sampler accepted, and
// replaces it if not. A seed may name other draws in another release or on another kind of CPU.
//
// A fresh filter is no replacement. Given the parameters, particle MCMC holds the random numbers u
// with density m(u) Z(u) / L, where m is that of a fresh filter and Z is its estimate of the
// likelihood L. Only under that density is a path traced from the filter a draw from the posterior.
//
// Independence Metropolis-Hastings, with fresh filters as proposals, leaves the density invariant,
// and needs nothing of the lost filter but its stored estimate. A chain that starts there is
// therefore exact after any fixed number of steps, and holds a filter that can be run again as soon
// as it has moved. (To stop at the first move would be biased.) A second chain takes the same
// proposals and uniform draws, but starts with no filter. Its estimate is never the larger of the
// two, so it moves whenever the first does, and from then on they are one chain. It is the second
// that gives the result, which thus stands even if the stored estimate is absent or out of reach.
//
// The result differs from an exact draw only if the first chain has not moved in those steps. Their
// number is chosen to make that rare, and each case is reported.
#ifndef CORE_SMOOTH_RECOVERY_H_
#define CORE_SMOOTH_RECOVERY_H_

#include <cstdint>
#include <optional>

#include "absl/functional/function_ref.h"
#include "core/engine/random.h"

namespace motes {

// Whether two log-likelihoods differ by no more than the order of a sum could explain.
bool SameEstimate(double replayed, double stored);

// The log of the estimate of a filter with this seed; -inf if it is zero.
using SeededEstimate = absl::FunctionRef<double(uint64_t seed)>;

inline constexpr int kMostRecoverySteps = 400;

struct RecoveryPlan {
  int steps = 0;
  int most_steps = 0;   // for a chain that has not moved by then
  bool enough = false;  // whether the steps are as many as the noise calls for
};

// Takes the steps after which about one chain in a hundred has not moved, judged from the noise of
// some pilot filters. Those are independent of any chain, which leaves its target as it is.
RecoveryPlan PlanRecovery(SeededEstimate estimate, const RandomKey& key,
                          int affordable_steps = kMostRecoverySteps);

struct RecoveredFilter {
  uint64_t seed = 0;
  double log_likelihood = 0;  // -inf if every filter lost its particles
  // Whether the chain from the stored estimate moved within the steps. With none stored, whether
  // those were enough.
  bool exact = false;
};

RecoveredFilter RecoverFilter(SeededEstimate estimate, std::optional<double> stored,
                              const RecoveryPlan& plan, const RandomKey& key);

}  // namespace motes

#endif  // CORE_SMOOTH_RECOVERY_H_
