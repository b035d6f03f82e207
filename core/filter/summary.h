// The mean, standard deviation and quantiles of one quantity over weighted particles.
#ifndef CORE_FILTER_SUMMARY_H_
#define CORE_FILTER_SUMMARY_H_

#include <array>

namespace motes {

inline constexpr std::array<double, 5> kQuantileLevels = {0.025, 0.25, 0.5, 0.75, 0.975};

struct Summary {
  double mean = 0;
  double sd = 0;
  // For each level, the smallest value with at least that share of the weight at or below it.
  std::array<double, kQuantileLevels.size()> quantiles = {};
};

}  // namespace motes

#endif  // CORE_FILTER_SUMMARY_H_
