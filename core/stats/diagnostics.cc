#include "core/stats/diagnostics.h"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "core/stats/autocovariance.h"

namespace motes {
namespace {

constexpr size_t kShortestChain = 4;

// Chains of equal length, one after another.
struct Chains {
  size_t count() const { return values.size() / length; }
  bool constant() const { return std::ranges::min(values) == std::ranges::max(values); }

  std::vector<double> values;
  size_t length = 0;
};

double Mean(std::span<const double> values) {
  // Measuring from the first value makes the mean of equal values exact.
  double mean = 0;
  for (const double value : values) mean += (value - values[0]) / values.size();
  return values[0] + mean;
}

double LargestDeviation(std::span<const double> values, double from) {
  const auto [low, high] = std::ranges::minmax(values);
  return std::max(high - from, from - low);
}

// Scaled first, so that squares neither overflow nor vanish.
double StandardDeviation(std::span<const double> values) {
  if (values.size() < 2) return NAN;
  const double mean = Mean(values);
  const double unit = LargestDeviation(values, mean);
  if (unit == 0) return 0;
  double sum = 0;
  for (const double value : values) sum += std::pow((value - mean) / unit, 2);
  return unit * std::sqrt(sum / (values.size() - 1));
}

double Quantile(std::span<const double> sorted, double level) {
  const double place = level * (sorted.size() - 1);
  const auto below = static_cast<size_t>(place);
  const size_t above = std::min(below + 1, sorted.size() - 1);
  return std::lerp(sorted[below], sorted[above], place - below);
}

// An odd chain loses its middle draw.
Chains Split(std::span<const double> draws, int chains) {
  const size_t length = draws.size() / chains;
  Chains halves{.length = length / 2};
  halves.values.reserve(draws.size());
  for (int chain = 0; chain < chains; ++chain) {
    const std::span<const double> whole = draws.subspan(chain * length, length);
    for (const auto half : {whole.first(halves.length), whole.last(halves.length)}) {
      halves.values.insert(halves.values.end(), half.begin(), half.end());
    }
  }
  return halves;
}

// Replaces each value by the normal score of its rank. Ties share their average rank.
Chains NormalScores(Chains chains) {
  using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  std::vector<double>& values = chains.values;
  // Rejections repeat a draw, so there are far fewer runs to sort than values.
  std::vector<std::pair<double, size_t>> runs;
  for (size_t i = 0; i < values.size(); ++i) {
    if (i == 0 || values[i] != values[i - 1]) runs.emplace_back(values[i], i);
  }
  std::ranges::sort(runs, {}, &std::pair<double, size_t>::first);
  std::vector<double> scores(values.size());
  std::vector<size_t> tied;
  size_t below = 0;
  for (size_t run = 0; run < runs.size(); ++run) {
    const auto [value, begin] = runs[run];
    for (size_t i = begin; i < values.size() && values[i] == value; ++i) tied.push_back(i);
    if (run + 1 < runs.size() && runs[run + 1].first == value) continue;
    const double rank = below + (tied.size() + 1) / 2.0;
    const double level = (rank - 0.375) / (values.size() + 0.25);
    const double score = -std::numbers::sqrt2 * boost::math::erfc_inv(2 * level, InDoubles());
    for (const size_t i : tied) scores[i] = score;
    below += tied.size();
    tied.clear();
  }
  values = std::move(scores);
  return chains;
}

// Takes each chain's mean off, in units that keep squares in range. Returns the means' variance.
double Centre(Chains& chains) {
  const double mean = Mean(chains.values);
  const double unit = LargestDeviation(chains.values, mean);
  for (double& value : chains.values) value = (value - mean) / unit;
  std::vector<double> means;
  for (size_t begin = 0; begin < chains.values.size(); begin += chains.length) {
    const std::span<double> chain(&chains.values[begin], chains.length);
    means.push_back(Mean(chain));
    for (double& value : chain) value -= means.back();
  }
  return std::pow(StandardDeviation(means), 2);
}

double RHat(Chains chains) {
  if (chains.constant()) return NAN;
  const double between = Centre(chains);
  const double n = chains.length;
  const std::vector<double>& values = chains.values;
  const double within = std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                        (chains.count() * (n - 1));
  return std::sqrt((n - 1) / n + between / within);
}

// Sums the autocorrelations by Geyer's (1992) initial monotone sequence.
double Ess(Chains chains) {
  if (chains.constant()) return NAN;
  const double total = chains.values.size();
  const size_t n = chains.length;
  const double between = Centre(chains);
  Autocovariance autocovariance(std::move(chains.values), n);
  const double within = autocovariance.At(0) * n / (n - 1);
  const double variance = within * (n - 1) / n + between;
  const auto correlation = [&](size_t lag) {
    return lag == 0 ? 1 : 1 - (within - autocovariance.At(lag)) / variance;
  };
  double time = -1;
  double least_pair = INFINITY;
  for (size_t lag = 0;; lag += 2) {
    const double even = correlation(lag);
    const double pair = even + correlation(lag + 1);
    if (pair <= 0 || lag + 4 >= n) {
      time += std::max(even, 0.0);
      break;
    }
    least_pair = std::min(least_pair, pair);
    time += 2 * least_pair;
  }
  return total / std::max(time, 1 / std::log10(total));
}

template <typename Function>
Chains Map(Chains chains, Function function) {
  for (double& value : chains.values) value = function(value);
  return chains;
}

// Where ties make a tail's indicator constant, as with whole numbers, that tail says nothing.
void Diagnose(const Chains& halves, double low, double median, double high, DrawSummary& summary) {
  summary.mcse = summary.sd / std::sqrt(Ess(halves));
  summary.ess_tail = std::fmin(Ess(Map(halves, [&](double x) { return x <= low; })),
                               Ess(Map(halves, [&](double x) { return x <= high; })));
  const double folded =
      RHat(NormalScores(Map(halves, [&](double x) { return std::abs(x - median); })));
  Chains scores = NormalScores(halves);
  summary.r_hat = std::fmax(RHat(scores), folded);
  summary.ess_bulk = Ess(std::move(scores));
}

}  // namespace

DrawSummary SummarizeDraws(std::span<const double> draws, int chains,
                           std::span<const double> levels) {
  DrawSummary summary{.mean = Mean(draws), .sd = StandardDeviation(draws)};
  summary.r_hat = summary.ess_bulk = summary.ess_tail = summary.mcse = NAN;
  std::vector<double> sorted(draws.begin(), draws.end());
  std::ranges::sort(sorted);
  for (size_t i = 0; i < DrawSummary::kLevels.size(); ++i) {
    summary.quantiles[i] = Quantile(sorted, DrawSummary::kLevels[i]);
  }
  for (const double level : levels) summary.chosen.emplace_back(level, Quantile(sorted, level));
  if (draws.size() / chains < kShortestChain) return summary;
  const double low = Quantile(sorted, 0.05);
  const double median = Quantile(sorted, 0.5);
  const double high = Quantile(sorted, 0.95);
  sorted = std::vector<double>();
  Diagnose(Split(draws, chains), low, median, high, summary);
  return summary;
}

double SplitRHat(std::span<const double> draws, int chains) {
  return draws.size() / chains < kShortestChain ? NAN : RHat(Split(draws, chains));
}

double SplitEss(std::span<const double> draws, int chains) {
  return draws.size() / chains < kShortestChain ? NAN : Ess(Split(draws, chains));
}

}  // namespace motes
