#include "core/infer/gradient/peak_search.h"

#include <algorithm>
#include <cmath>

#include "core/infer/gradient/standardized.h"
#include "core/infer/optimize/lbfgs.h"

namespace motes {
namespace {

constexpr int kLeastCandidates = 8, kMostCandidates = 200;

// The best of some draws from the prior; empty if none is possible. Those of a vague prior lie far
// out, so every other one is pulled towards 0.
Point ChooseStart(const Posterior& posterior, const PartialValues& start, const RandomKey& key,
                  absl::FunctionRef<double(Point&)> log_density) {
  PriorSpace space = posterior.parameters;
  Ascent best = {.value = -HUGE_VAL};
  for (int i = 0; i < kMostCandidates && (i < kLeastCandidates || best.position.empty()); ++i) {
    Point candidate = space.Draw(key.With(i), {}, start);
    for (int j = 0; j < candidate.size() && i % 2 == 1; ++j) {
      if (start.empty() || !start[space.coordinates()[j].index])
        candidate[j] = std::asinh(candidate[j]);
    }
    if (const double value = log_density(candidate); value > best.value) best = {candidate, value};
  }
  return best.position;
}

void Conclude(const Peak& peak, Search& search) {
  if (!std::isfinite(peak.value)) return;
  search.shape = peak.shape;
  search.anchor = peak.shape.centre;
  search.anchor_density = peak.value;
  search.log_mass = peak.value + peak.shape.LogVolume();
  search.done = true;
}

}  // namespace

void SearchByApproximation(const Posterior& posterior, const PartialValues& start,
                           const RandomKey& key, double most_work, Executor& executor,
                           Search& search) {
  TargetDensity target(posterior, *posterior.approximation, 1, executor);
  const auto log_density = [&](std::span<const double> position) {
    search.work += posterior.approximation->Work(1);
    const double log_prior = search.work > most_work ? -HUGE_VAL : target.MoveTo(position);
    return std::isfinite(log_prior) ? log_prior + target.LogLikelihood({}) : -HUGE_VAL;
  };
  const auto objective = [&](std::span<const double> position, std::span<double> gradient) {
    return Differenced(log_density, position, gradient, 1e-5, /*central=*/false);
  };
  const Point first = ChooseStart(posterior, start, key, log_density);
  if (!first.empty()) Conclude(FindPeak(objective, first, 0.01), search);
}

void SearchByGradient(const Posterior& posterior, const PartialValues& start, const RandomKey& key,
                      Executor& executor, Search& search) {
  const int d = posterior.parameters.dimension();
  TargetDensity target(posterior, 1, executor);
  StandardizedDensity density(posterior, target, {});
  Point q(density.dimension()), slopes(q);
  const auto objective = [&](std::span<const double> position, std::span<double> gradient) {
    if (executor.Cancelled()) return -HUGE_VAL;
    search.work += posterior.unrolled->tape.work + 200 * d;
    std::ranges::copy(position, q.begin());
    const double value = density.Evaluate(q, slopes);
    std::copy_n(slopes.begin(), d, gradient.begin());
    return value;
  };
  const Point first = ChooseStart(posterior, start, key, [&](Point& candidate) {
    candidate.resize(q.size());
    candidate = density.Standardize(candidate);
    candidate.resize(d);
    Point gradient(d);
    return objective(candidate, gradient);
  });
  if (first.empty()) return;
  const Peak peak = FindPeak(objective, first, 1e-3);
  Conclude(peak, search);
  if (!search.done) return;
  // A hierarchical parameter has other units on its natural scale.
  const auto natural = [&](const Point& position) {
    std::ranges::copy(position, q.begin());
    const Point& u = density.Natural(q);
    return Point(u.begin(), u.begin() + d);
  };
  search.anchor = natural(peak.shape.centre);
  if (search.anchor == peak.shape.centre) return;
  Point sds(d);
  for (int j = 0; j < d; ++j) {
    Point moved = peak.shape.centre;
    moved[j] += std::min(peak.shape.Sd(j), 1.0);
    sds[j] = std::max(std::abs(natural(moved)[j] - search.anchor[j]), 1e-8 * peak.shape.Sd(j));
  }
  search.shape = Gaussian::Diagonal(search.anchor, sds);
}

}  // namespace motes
