// The Monte Carlo adjusted profile (Ionides, Bretó, Park, Smith and King 2017). The points of a
// noisy profile are smoothed by local quadratics. Their scatter also gives the Monte Carlo error of
// the maximum, for which the interval is widened.
#ifndef CORE_INFER_OPTIMIZE_ADJUSTED_PROFILE_H_
#define CORE_INFER_OPTIMIZE_ADJUSTED_PROFILE_H_

#include <optional>
#include <span>

namespace motes {

// Half of the 95% point of chi-squared.
inline constexpr double kProfileCutoff = 1.920729410347062;

struct AdjustedInterval {
  std::optional<double> lower, upper;  // absent where the smoothed profile does not fall far enough
  double cutoff = kProfileCutoff;
};

// `places` are in increasing order. Absent if too few points lie near the top, or they show no
// peak.
std::optional<AdjustedInterval> AdjustProfile(std::span<const double> places,
                                              std::span<const double> log_likelihoods);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_ADJUSTED_PROFILE_H_
