#include "core/stats/weights.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace motes {
namespace {

// By the empirical Bayes estimate of Zhang and Stephens (2009). `excesses` are sorted.
double FitParetoShape(std::span<const double> excesses) {
  const auto n = static_cast<double>(excesses.size());
  const auto shape_at = [&](double theta) {
    double sum = 0;
    for (const double excess : excesses) sum += std::log1p(-theta * excess);
    return sum / n;
  };
  const int grid = 30 + static_cast<int>(std::sqrt(n));
  const double quartile =
      std::max(excesses[(excesses.size() + 2) / 4 - 1], 1e-12 * excesses.back());
  std::vector<double> thetas(grid), log_likelihoods(grid);
  for (int j = 0; j < grid; ++j) {
    thetas[j] = 1 / excesses.back() + (1 - std::sqrt(grid / (j + 0.5))) / (3 * quartile);
    const double shape = shape_at(thetas[j]);
    log_likelihoods[j] = n * (std::log(-thetas[j] / shape) - shape - 1);
  }
  return shape_at(std::inner_product(thetas.begin(), thetas.end(),
                                     NormalizedWeights(log_likelihoods).each.begin(), 0.0));
}

}  // namespace

NormalizedWeights::NormalizedWeights(std::span<const double> log_weights)
    : each(log_weights.size()) {
  double largest = -HUGE_VAL, total = 0;
  for (const double x : log_weights) largest = std::isfinite(x) ? std::max(largest, x) : largest;
  if (largest == -HUGE_VAL) return;
  for (size_t i = 0; i < each.size(); ++i)
    total += each[i] = std::isfinite(log_weights[i]) ? std::exp(log_weights[i] - largest) : 0;
  for (double& weight : each) weight /= total;
  log_total = largest + std::log(total);
  ess = 1 / std::inner_product(each.begin(), each.end(), each.begin(), 0.0);
}

double FindTemper(std::span<const double> log_weights, std::span<const double> increments,
                  double most, double ess) {
  std::vector<double> tempered(increments.size());
  const auto enough = [&](double power) {
    for (size_t i = 0; i < increments.size(); ++i)
      tempered[i] = log_weights[i] + power * increments[i];
    return NormalizedWeights(tempered).ess >= ess;
  };
  if (enough(most)) return most;
  // Likelihoods under a vague prior differ by hundreds of orders of magnitude.
  double low = -720, high = std::log(most);
  for (int halving = 0; halving < 18; ++halving) {
    const double middle = (low + high) / 2;
    (enough(std::exp(middle)) ? low : high) = middle;
  }
  return std::exp(low);
}

int64_t ParetoTail(int64_t drawn) {
  return static_cast<int64_t>(std::ceil(std::min(0.2 * drawn, 3 * std::sqrt(drawn))));
}

double ParetoK(std::vector<double> weights, int64_t drawn) {
  constexpr double kPriorWeight = 10, kPriorShape = 0.5;
  const int64_t tail = ParetoTail(drawn);
  if (tail < 5) return HUGE_VAL;
  weights.resize(std::max<size_t>(weights.size(), tail + 1));
  std::ranges::sort(weights);
  const std::span<double> excesses = std::span(weights).last(tail);
  const double cut = weights[weights.size() - tail - 1];
  // With most of the tail lost beside the largest weight, there is too little to fit.
  if (excesses[tail / 2] <= 1e-12 * excesses.back()) return HUGE_VAL;
  for (double& excess : excesses) excess -= cut;
  if (excesses.back() <= 1e-9 * cut) return 0;
  return (tail * FitParetoShape(excesses) + kPriorWeight * kPriorShape) / (tail + kPriorWeight);
}

DrawSummary SummarizeWeighted(std::span<const double> values, const NormalizedWeights& weights,
                              std::span<const double> levels) {
  std::vector<std::pair<double, double>> sorted;
  DrawSummary summary = {.r_hat = NAN, .ess_bulk = weights.ess, .ess_tail = NAN};
  for (size_t i = 0; i < values.size(); ++i) {
    if (weights.each[i] == 0) continue;
    sorted.emplace_back(values[i], weights.each[i]);
    summary.mean += weights.each[i] * values[i];
  }
  std::ranges::sort(sorted);
  double below = 0;
  size_t level = 0;
  for (const auto& [value, weight] : sorted) {
    summary.sd += weight * std::pow(value - summary.mean, 2);
    summary.mcse += std::pow(weight * (value - summary.mean), 2);
    for (below += weight;
         level < DrawSummary::kLevels.size() && below >= DrawSummary::kLevels[level]; ++level)
      summary.quantiles[level] = value;
    while (summary.chosen.size() < levels.size() &&
           (below >= levels[summary.chosen.size()] || value == sorted.back().first))
      summary.chosen.emplace_back(levels[summary.chosen.size()], value);
  }
  summary.sd = std::sqrt(summary.sd);
  summary.mcse = std::sqrt(summary.mcse);
  return summary;
}

}  // namespace motes
