#include "core/smooth/independence.h"

#include <cmath>

namespace motes {

std::optional<IndependenceChain> RunIndependenceChain(std::span<const double> log_likelihoods,
                                                      int64_t warmup, const RandomKey& key) {
  RandomStream random(key);
  IndependenceChain chain;
  int64_t held = 0;
  for (int64_t i = 0; i < log_likelihoods.size(); ++i) {
    const bool accepted = std::log(random.Uniform()) < log_likelihoods[i] - log_likelihoods[held];
    if (accepted) held = i;
    if (i < warmup) continue;
    if (!std::isfinite(log_likelihoods[held])) return std::nullopt;
    chain.held.push_back(held);
    chain.accepted += accepted;
  }
  return chain;
}

double EffectiveDraws(const IndependenceChain& chain) {
  const auto count = static_cast<double>(chain.held.size());
  double squares = 0;
  for (size_t i = 0, first = 0; i < chain.held.size(); ++i) {
    if (chain.held[i] != chain.held[first]) first = i;
    squares += 2.0 * (i - first) + 1;
  }
  return count * count / squares;
}

}  // namespace motes
