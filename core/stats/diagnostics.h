// Summaries of Markov chains, and whether to trust them: rank-normalised split R-hat, bulk and tail
// effective sample sizes, and the Monte Carlo error of the mean (Vehtari, Gelman, Simpson,
// Carpenter and Bürkner 2021).
//
// `draws` holds `chains` chains of equal length, one after another, and must be finite. A
// diagnostic is NaN if all the draws are equal, or if a chain has fewer than 4.
#ifndef CORE_STATS_DIAGNOSTICS_H_
#define CORE_STATS_DIAGNOSTICS_H_

#include <array>
#include <span>
#include <utility>
#include <vector>

namespace motes {

struct DrawSummary {
  static constexpr std::array<double, 5> kLevels = {0.025, 0.25, 0.5, 0.75, 0.975};

  double mean = 0;
  double sd = 0;
  std::array<double, kLevels.size()> quantiles = {};  // interpolated, as R's type 7
  double r_hat = 0;  // the larger of those of the ranks and of the folded ranks; perhaps infinite
  double ess_bulk = 0;
  double ess_tail = 0;  // the smaller of those of the 5% and 95% quantiles
  double mcse = 0;      // of the mean
  // Further levels, in order, each with its quantile.
  std::vector<std::pair<double, double>> chosen;
};

// Requires a draw. Takes O(n log n) time, and about five times the memory of the draws.
DrawSummary SummarizeDraws(std::span<const double> draws, int chains,
                           std::span<const double> levels = {});

// Of the draws as they are, with each chain split in two but no ranks taken.
double SplitRHat(std::span<const double> draws, int chains);
double SplitEss(std::span<const double> draws, int chains);

}  // namespace motes

#endif  // CORE_STATS_DIAGNOSTICS_H_
