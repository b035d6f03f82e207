// Summaries of a weighted sample, and whether to trust them.

#ifndef CORE_STATS_WEIGHTS_H_
#define CORE_STATS_WEIGHTS_H_

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "core/stats/diagnostics.h"

namespace motes {

// Importance weights, normalised from their logs. A log that is not finite gives a weight of 0.
struct NormalizedWeights {
  explicit NormalizedWeights(std::span<const double> log_weights);

  std::vector<double> each;  // they add up to 1, unless all are 0
  double log_total = -HUGE_VAL;
  double ess = 0;
};

// The largest tempering exponent a <= `most` at which exp(log_weights + a increments) has an
// effective sample size of `ess`. Requires that an exponent near 0 gives that.
double FindTemper(std::span<const double> log_weights, std::span<const double> increments,
                  double most, double ess);

// The shape of a generalised Pareto distribution fitted to the largest of `drawn` weights (Vehtari,
// Simpson, Gelman, Yao and Gabry 2024), of which `weights` holds at least those. Above 0.7,
// estimates from the weights converge too slowly to trust.
double ParetoK(std::vector<double> weights, int64_t drawn);

// The number of the largest weights to which ParetoK fits.
int64_t ParetoTail(int64_t drawn);

// Of independent draws. `ess_bulk` is that of the weights, and the other diagnostics are NaN.
DrawSummary SummarizeWeighted(std::span<const double> values, const NormalizedWeights& weights,
                              std::span<const double> levels = {});

}  // namespace motes

#endif  // CORE_STATS_WEIGHTS_H_
