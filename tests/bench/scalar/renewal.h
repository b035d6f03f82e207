// The fixed-lag smoother of examples/renewal.ssm, as it is usually written: the last `lag` rows of
// every particle are resampled with it at each row.

#ifndef TESTS_BENCH_SCALAR_RENEWAL_H_
#define TESTS_BENCH_SCALAR_RENEWAL_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "tests/bench/scalar/filter.h"

namespace motes::bench {

// The mean and sd of R, and its quantiles at 2.5%, 25%, 50%, 75% and 97.5%.
using RowSummary = std::array<double, 7>;

inline RowSummary Summarize(std::vector<double>& values) {
  const auto n = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / n;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  RowSummary summary = {mean, std::sqrt(squares / n)};
  const auto select = [&](double from, double level, double to) {
    const auto at = [&](double share) { return values.begin() + static_cast<int>(share * n); };
    std::nth_element(at(from), at(level), at(to));
    return *at(level);
  };
  summary[4] = select(0, 0.5, 1);
  summary[3] = select(0, 0.25, 0.5);
  summary[2] = select(0, 0.025, 0.25);
  summary[5] = select(0.5, 0.75, 1);
  summary[6] = select(0.75, 0.975, 1);
  return summary;
}

// The expected cases at each row, for R = 1.
inline std::vector<double> Pressures(const Rows& rows) {
  constexpr double kShape = 2.36, kScale = 2.74;
  std::vector<double> pressures(rows.size());
  for (size_t lag = 1; lag <= 100; ++lag) {
    const double serial = std::pow(lag / kScale, kShape - 1) * std::exp(-(lag / kScale)) /
                          (std::tgamma(kShape) * kScale);
    for (size_t row = lag; row < rows.size(); ++row) pressures[row] += serial * rows[row - lag][0];
  }
  return pressures;
}

inline std::vector<RowSummary> SmoothRenewal(const Rows& rows, double sigma, int particles, int lag,
                                             Random& random) {
  const std::vector<double> pressures = Pressures(rows);
  std::vector<std::vector<double>> r(lag + 1, std::vector<double>(particles));
  std::vector<double> log_r(particles), weights(particles), spare(particles);
  std::vector<int> ancestors(particles);
  const auto follow = [&](std::vector<double>& values) {
    for (int i = 0; i < particles; ++i) spare[i] = values[ancestors[i]];
    values.swap(spare);
  };
  for (int i = 0; i < particles; ++i) log_r[i] = std::log(r[0][i] = 10 * random.Uniform());

  const auto count = static_cast<int>(rows.size());
  std::vector<RowSummary> summaries;
  for (int row = 1; row < count; ++row) {
    std::vector<double>& now = r[row % r.size()];
    double largest = -INFINITY, total = 0;
    for (int i = 0; i < particles; ++i) {
      now[i] = std::exp(log_r[i] += sigma * random.Normal());
      largest = std::max(largest, weights[i] = rows[row][0] * log_r[i] - now[i] * pressures[row]);
    }
    for (double& weight : weights) weight = total += std::exp(weight - largest);
    const double offset = random.Uniform();
    for (int i = 0, ancestor = 0; i < particles; ancestors[i++] = ancestor) {
      while (weights[ancestor] < (i + offset) * (total / particles) && ancestor + 1 < particles)
        ++ancestor;
    }
    follow(log_r);
    for (int kept = std::max(0, row - lag); kept <= row; ++kept) follow(r[kept % r.size()]);
    if (row >= lag) summaries.push_back(Summarize(r[(row - lag) % r.size()]));
  }
  while (summaries.size() < rows.size())
    summaries.push_back(Summarize(r[summaries.size() % r.size()]));
  return summaries;
}

}  // namespace motes::bench

#endif  // TESTS_BENCH_SCALAR_RENEWAL_H_
