// Particle independent Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010, section 2.4.1):
// each iteration runs a new filter, and takes its path in place of the last by the ratio of their
// likelihoods. The filters do not depend on the chain, so they can all be run first.
#ifndef CORE_SMOOTH_INDEPENDENCE_H_
#define CORE_SMOOTH_INDEPENDENCE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/random.h"

namespace motes {

struct IndependenceChain {
  std::vector<int64_t> held;  // the index of the current filter, at each iteration past warm-up
  int64_t accepted = 0;       // in those iterations
};

// Absent if no estimate is above zero by the end of warm-up.
std::optional<IndependenceChain> RunIndependenceChain(std::span<const double> log_likelihoods,
                                                      int64_t warmup, const RandomKey& key);

// The number of independent draws that the chain is worth, were each filter to give one path.
double EffectiveDraws(const IndependenceChain& chain);

}  // namespace motes

#endif  // CORE_SMOOTH_INDEPENDENCE_H_
