#include "core/filter/summary.h"

#include <algorithm>
#include <boost/math/distributions/normal.hpp>
#include <cmath>

namespace motes {
namespace {

// By Cantelli's inequality every quantile lies within sqrt(39) standard deviations of the mean.
constexpr double kReach = 6.25;
// Neighbouring particles add to different copies of the histogram, so that those in one bin need
// not wait for each other.
constexpr int kCopies = 2;
// Sums of weights that should equal a level, as with 40 equal weights, may fall just short.
constexpr double kSlack = 1e-12;

}  // namespace

Summary UndefinedSummary(std::span<const double> levels) { return NormalSummary(NAN, NAN, levels); }

Summary NormalSummary(double mean, double variance, std::span<const double> levels) {
  constexpr double kOuter = 1.959963984540054, kInner = 0.6744897501960817;
  const double sd = std::sqrt(std::max(variance, 0.0));
  Summary summary = {
      mean,
      sd,
      {mean - kOuter * sd, mean - kInner * sd, mean, mean + kInner * sd, mean + kOuter * sd}};
  for (const double level : levels)
    summary.chosen.emplace_back(
        level, level == 0.5 ? mean : mean + sd * quantile(boost::math::normal(), level));
  return summary;
}

Summarizer::Summarizer(int64_t particles, std::vector<double> levels)
    : length_(Padded(particles)),
      levels_(std::move(levels)),
      weights_(1, length_),
      bins_(1, length_),
      places_(1, length_) {}

Summary Summarizer::Summarize(const double* values) {
  Summary summary = SummarizeAtUsualLevels(values);
  if (levels_.empty()) return summary;
  if (std::isnan(summary.quantiles[0])) return UndefinedSummary(levels_);
  AddChosen(values, summary);
  return summary;
}

void Summarizer::AddChosen(const double* values, Summary& summary) {
  candidates_.clear();
  for (size_t i = 0; i < length_; ++i) {
    if (weights()[i] > 0) candidates_.push_back({values[i], weights()[i]});
  }
  std::ranges::sort(candidates_, {}, &Candidate::value);
  auto at = candidates_.begin();
  double through = at->weight;
  for (const double level : levels_) {
    while (through < level - kSlack && at + 1 != candidates_.end()) through += (++at)->weight;
    summary.chosen.emplace_back(level, at->value);
  }
}

Summary Summarizer::SummarizeAtUsualLevels(const double* values) {
  const Extent extent = kernels_.extent(values, weights(), length_);
  Summary summary{.mean = extent.weighted_sum};
  const auto undefined = [&](size_t i) { return weights()[i] > 0 && std::isnan(values[i]); };
  for (size_t i = 0; std::isnan(summary.mean) && i < length_; ++i) {
    if (!undefined(i)) continue;
    summary.quantiles.fill(summary.sd = summary.mean);
    return summary;
  }
  if (extent.smallest == extent.largest) {
    summary.quantiles.fill(summary.mean = extent.smallest);
    return summary;
  }
  summary.sd = std::sqrt(kernels_.spread(values, weights(), summary.mean, length_));
  FindQuantiles(values, ChooseBins(summary, extent), summary);
  return summary;
}

Bins Summarizer::ChooseBins(const Summary& moments, const Extent& extent) const {
  const double low = std::max(extent.smallest, moments.mean - kReach * moments.sd);
  const double high = std::min(extent.largest, moments.mean + kReach * moments.sd);
  const auto count = static_cast<int32_t>(std::min(8 * std::sqrt(length_), 2048.0));
  const double scale = count / (high - low);
  // Infinite or crowded values all go in one bin.
  if (!std::isfinite(low) || !std::isfinite(scale) || scale <= 0) return {.scale = 1};
  return {low, scale, count - 1};
}

Summarizer::Targets Summarizer::FindTargets(const Bins& bins) {
  const size_t size = bins.last + 2;
  histogram_.assign(kCopies * size, 0.0);
  double* first = histogram_.data();
  double* second = first + size;
  const int32_t* bin_of = bins_[0];
  const double* weight = weights();
#pragma GCC unroll 4
  for (size_t i = 0; i < length_; i += kCopies) {
    first[bin_of[i]] += weight[i];
    second[bin_of[i + 1]] += weight[i + 1];
  }
  Targets targets;
  int32_t bin = 0;
  double below = 0;
  for (size_t level = 0; level < targets.size(); ++level) {
    const double wanted = kQuantileLevels[level] - kSlack;
    for (; bin < bins.last && below + (first[bin] + second[bin]) < wanted; ++bin) {
      below += first[bin] + second[bin];
    }
    targets[level] = {bin, wanted - below};
  }
  return targets;
}

void Summarizer::FindQuantiles(const double* values, const Bins& bins, Summary& summary) {
  kernels_.bin(values, weights(), bins, bins_[0], length_);
  const Targets targets = FindTargets(bins);
  ChosenBins chosen;
  std::ranges::transform(targets, chosen.begin(), &Target::bin);
  const std::span<const int32_t> places(places_[0],
                                        kernels_.pick(bins_[0], chosen, places_[0], length_));
  if (candidates_.size() <= places.size()) candidates_.resize(places.size() + 1);
  size_t count = 0;
  bool alike = false;
  for (size_t level = 0; level < targets.size(); ++level) {
    if (level == 0 || chosen[level] != chosen[level - 1]) {
      count = 0;
      for (const int32_t place : places) {
        candidates_[count] = {values[place], weights()[place]};
        count += bins_[0][place] == chosen[level];
      }
      const auto is_first = [&](const Candidate& c) { return c.value == candidates_[0].value; };
      alike = std::all_of(candidates_.begin(), candidates_.begin() + count, is_first);
    }
    summary.quantiles[level] =
        alike ? candidates_[0].value : Select({candidates_.data(), count}, targets[level].weight);
  }
}

// The smallest value with at least `weight` at or below it, by quickselect.
double Summarizer::Select(std::span<Candidate> candidates, double weight) {
  for (;;) {
    const double pivot = candidates[candidates.size() / 2].value;
    double below = 0, at = 0;
    for (const Candidate& candidate : candidates) {
      below += candidate.weight * (candidate.value < pivot);
      at += candidate.weight * (candidate.value == pivot);
    }
    const bool lower = below >= weight;
    if (!lower && below + at >= weight) return pivot;
    if (!lower) weight -= below + at;
    size_t kept = 0;
    for (Candidate& candidate : candidates) {
      const bool keep = lower ? candidate.value < pivot : candidate.value > pivot;
      std::swap(candidates[kept], candidate);
      kept += keep;
    }
    if (kept == 0) return pivot;
    candidates = candidates.first(kept);
  }
}

}  // namespace motes
