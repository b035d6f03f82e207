#include "core/infer/proposal/mixture_fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

namespace motes {
namespace {

constexpr size_t kMostComponents = 6;
constexpr int kMostEmSteps = 20;
constexpr double kLeastWeight = 0.01;
// The most that one fit shrinks the variance of a guess for want of movement.
constexpr double kLeastGuessScale = 0.01;
// Of the defensive components.
constexpr double kWideWeight = 0.1;
constexpr double kWideScale = 1.6;
constexpr double kModesWeight = 0.06;

// For each component and point, the point's weight times P(component | point).
using Responsibilities = std::vector<std::vector<double>>;

struct Candidate {
  Mixture mixture;
  Responsibilities responsibilities;
  double criterion = -INFINITY;
};

double Sum(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

double FreeNumbers(int d) { return 1 + d + d * (d + 1) / 2.0; }

// The mean variance of `covariance` in the standard coordinates of `shape`.
double RelativeSize(const std::vector<double>& covariance, const Gaussian& shape) {
  const int d = shape.dimension();
  const std::vector<double> inverse = shape.InverseFactor();
  double trace = 0;
  for (int k = 0; k < d; ++k) {
    for (int i = 0; i <= k; ++i) {
      for (int j = 0; j <= i; ++j) {
        trace += (i == j ? 1 : 2) * inverse[k * d + i] * covariance[i * d + j] * inverse[k * d + j];
      }
    }
  }
  return trace / d;
}

Gaussian FitShape(const std::vector<Point>& points, std::span<const double> weights,
                  double effective_size, const Gaussian& guess) {
  const int d = guess.dimension();
  const double total = Sum(weights);
  Point mean(d), offset(d);
  for (size_t n = 0; n < points.size(); ++n) {
    for (int i = 0; i < d; ++i) mean[i] += weights[n] / total * points[n][i];
  }
  std::vector<double> covariance(d * d);
  for (size_t n = 0; n < points.size(); ++n) {
    for (int i = 0; i < d; ++i) {
      offset[i] = points[n][i] - mean[i];
      const double weighted = weights[n] / total * offset[i];
      for (int j = 0; j <= i; ++j) covariance[i * d + j] += weighted * offset[j];
    }
  }
  const double scale = std::clamp(RelativeSize(covariance, guess), kLeastGuessScale, 1.0);
  const double trust = effective_size / (effective_size + d + 2);
  const std::vector<double> guessed = guess.Covariance();
  for (int i = 0; i < d * d; ++i)
    covariance[i] = std::lerp(scale * guessed[i], covariance[i], trust);
  return Gaussian::FromCovariance(mean, std::move(covariance))
      .value_or(Gaussian{mean, guess.factor});
}

Candidate Expect(const WeightedPoints& sample, Mixture mixture) {
  Responsibilities responsibilities(mixture.size(), std::vector<double>(sample.points.size()));
  std::vector<double> own;
  double fit = 0;
  for (size_t n = 0; n < sample.points.size(); ++n) {
    fit += sample.weights[n] * LogDensity(mixture, sample.points[n], &own);
    for (size_t k = 0; k < own.size(); ++k) responsibilities[k][n] = sample.weights[n] * own[k];
  }
  const double criterion = sample.effective_size * fit / Sum(sample.weights) -
                           mixture.size() * FreeNumbers(mixture[0].shape.dimension());
  return {std::move(mixture), std::move(responsibilities), criterion};
}

Mixture Maximize(const WeightedPoints& sample, const Responsibilities& responsibilities,
                 const Gaussian& guess) {
  const double total = Sum(sample.weights);
  Mixture mixture;
  double kept = 0;
  for (const std::vector<double>& own : responsibilities) {
    const double weight = Sum(own) / total;
    if (weight < std::min(kLeastWeight, 0.5 / responsibilities.size())) continue;
    mixture.push_back(
        {weight, FitShape(sample.points, own, weight * sample.effective_size, guess)});
    kept += weight;
  }
  for (Component& component : mixture) component.weight /= kept;
  return mixture;
}

Candidate RunEm(const WeightedPoints& sample, const Responsibilities& responsibilities,
                const Gaussian& guess) {
  Candidate best = Expect(sample, Maximize(sample, responsibilities, guess));
  for (int step = 1; step < kMostEmSteps && best.mixture.size() > 1; ++step) {
    Candidate next = Expect(sample, Maximize(sample, best.responsibilities, guess));
    const double gain = next.criterion - best.criterion;
    if (gain > 0) best = std::move(next);
    if (!(gain > 5e-4 * sample.effective_size)) break;
  }
  return best;
}

// How far one coordinate of a component is from normal, after Jarque and Bera.
double JarqueBera(const WeightedPoints& sample, std::span<const double> responsibilities,
                  const Gaussian& shape, int coordinate) {
  const double sd = shape.Sd(coordinate);
  double second = 0, third = 0, fourth = 0;
  const double total = Sum(responsibilities);
  for (size_t n = 0; n < responsibilities.size(); ++n) {
    const double z = (sample.points[n][coordinate] - shape.centre[coordinate]) / sd;
    const double term = responsibilities[n] / total * z * z;
    second += term;
    third += term * z;
    fourth += term * z * z;
  }
  const double excess = fourth / (second * second) - 3;
  return total * (third * third / std::pow(second, 3) + excess * excess / 4);
}

// Cuts the least normal component in two at its centre, across its least normal coordinate.
Responsibilities Split(const WeightedPoints& sample, const Candidate& candidate) {
  size_t component = 0;
  int coordinate = 0;
  double worst = 0;
  for (size_t k = 0; k < candidate.mixture.size(); ++k) {
    const Gaussian& shape = candidate.mixture[k].shape;
    for (int i = 0; i < shape.dimension(); ++i) {
      const double statistic = JarqueBera(sample, candidate.responsibilities[k], shape, i);
      if (!(statistic > worst)) continue;
      worst = statistic;
      component = k;
      coordinate = i;
    }
  }
  Responsibilities responsibilities = candidate.responsibilities;
  responsibilities.emplace_back(sample.points.size());
  const double cut = candidate.mixture[component].shape.centre[coordinate];
  for (size_t n = 0; n < sample.points.size(); ++n) {
    if (sample.points[n][coordinate] > cut)
      std::swap(responsibilities[component][n], responsibilities.back()[n]);
  }
  return responsibilities;
}

Candidate Grow(const WeightedPoints& sample, const Responsibilities& responsibilities,
               const Gaussian& guess) {
  Candidate best = RunEm(sample, responsibilities, guess);
  while (best.mixture.size() < kMostComponents) {
    Candidate next = RunEm(sample, Split(sample, best), guess);
    if (!(next.criterion > best.criterion) || next.mixture.size() <= best.mixture.size()) break;
    best = std::move(next);
  }
  return best;
}

}  // namespace

void WeightedPoints::Add(Point point) {
  if (!points.empty() && point == points.back()) {
    ++weights.back();
    return;
  }
  points.push_back(std::move(point));
  weights.push_back(1);
}

Gaussian FitShape(const WeightedPoints& sample, const Gaussian& guess) {
  return FitShape(sample.points, sample.weights, sample.effective_size, guess);
}

Mixture FitMixture(const WeightedPoints& sample, const Gaussian& guess, const Mixture& modes) {
  Candidate best = Grow(sample, {sample.weights}, guess);
  if (modes.size() > 1) {
    Candidate seeded = Grow(sample, Expect(sample, modes).responsibilities, guess);
    if (seeded.criterion > best.criterion) best = std::move(seeded);
  }
  return std::move(best.mixture);
}

void AddDefensiveComponents(const WeightedPoints& sample, const Gaussian& guess,
                            const Mixture& modes, Mixture& mixture) {
  Blend(mixture, {{.shape = FitShape(sample, guess).Scaled(kWideScale)}}, kWideWeight);
  if (modes.size() > 1) Blend(mixture, modes, kModesWeight);
}

}  // namespace motes
