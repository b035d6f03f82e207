#include "core/infer/proposal/mixture.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace motes {
namespace {

// With a fixed number, the radius of a draw would miss a normal target's in many dimensions.
int DegreesOfFreedom(int dimension) { return std::max(4, 1 + dimension); }

double ChiSquared(int degrees, RandomStream& random) {
  return SquaredNorm(StandardNormal(degrees, random));
}

}  // namespace

double LogDensity(const Mixture& mixture, std::span<const double> x,
                  std::vector<double>* responsibilities) {
  const int d = static_cast<int>(x.size());
  const double degrees = DegreesOfFreedom(d);
  std::vector<double> own;
  std::vector<double>& terms = responsibilities != nullptr ? *responsibilities : own;
  terms.clear();
  for (const auto& [weight, shape] : mixture) {
    const double distance = std::fmin(SquaredNorm(shape.Whiten(x)), 1e300);
    terms.push_back(std::log(weight) - shape.LogVolume() -
                    (degrees + d) / 2 * std::log1p(distance / degrees));
  }
  const double largest = std::ranges::max(terms);
  double sum = 0;
  for (double& term : terms) sum += term = std::exp(term - largest);
  for (double& term : terms) term /= sum;
  return largest + std::log(sum);
}

double LogNormalizer(int dimension) {
  const double degrees = DegreesOfFreedom(dimension);
  int sign = 0;
  return lgamma_r((degrees + dimension) / 2, &sign) - lgamma_r(degrees / 2, &sign) -
         dimension / 2.0 * std::log(degrees * std::numbers::pi);
}

Point DrawFrom(const Mixture& mixture, RandomStream& random) {
  std::vector<double> weights;
  for (const Component& component : mixture) weights.push_back(component.weight);
  const Gaussian& shape = mixture[PickByWeight(weights, random)].shape;
  const int degrees = DegreesOfFreedom(shape.dimension());
  const double scale = std::sqrt(degrees / ChiSquared(degrees, random));
  Point z = StandardNormal(shape.dimension(), random);
  for (double& value : z) value *= scale;
  return shape.Unwhiten(z);
}

// A t variable is normal given its scale, so draw the scale given `x` and take a normal step.
Point StepWithin(const Mixture& mixture, std::span<const double> x,
                 std::span<const double> responsibilities, double step, RandomStream& random) {
  const Gaussian& shape = mixture[PickByWeight(responsibilities, random)].shape;
  const int degrees = DegreesOfFreedom(shape.dimension());
  Point z = shape.Whiten(x);
  const double scale =
      std::sqrt((degrees + SquaredNorm(z)) / ChiSquared(degrees + shape.dimension(), random));
  const double kept = std::sqrt(1 - step * step);
  for (double& value : z) value = kept * value + step * scale * random.Normal();
  return shape.Unwhiten(z);
}

Mixture Marginal(Mixture mixture, std::span<const int> coordinates) {
  for (Component& component : mixture) component.shape = component.shape.Marginal(coordinates);
  return mixture;
}

void Blend(Mixture& mixture, const Mixture& extra, double weight) {
  for (Component& component : mixture) component.weight *= 1 - weight;
  for (const Component& component : extra) {
    mixture.push_back({weight * component.weight, component.shape});
  }
}

Gaussian LocalShape(const Mixture& mixture) {
  const Gaussian& first = mixture.front().shape;
  if (mixture.size() == 1) return first;
  Point centre(first.centre.size());
  std::vector<double> covariance(first.factor.size());
  for (const auto& [weight, shape] : mixture) {
    const std::vector<double> own = shape.Covariance();
    for (size_t i = 0; i < centre.size(); ++i) centre[i] += weight * shape.centre[i];
    for (size_t i = 0; i < covariance.size(); ++i) covariance[i] += weight * own[i];
  }
  return Gaussian::FromCovariance(std::move(centre), std::move(covariance)).value_or(first);
}

int PickByWeight(std::span<const double> weights, RandomStream& random) {
  double left = random.Uniform() * std::accumulate(weights.begin(), weights.end(), 0.0);
  int picked = 0;
  for (int i = 0; i < static_cast<int>(weights.size()) && left > 0; ++i) {
    if (weights[i] > 0) picked = i;
    left -= weights[i];
  }
  return picked;
}

}  // namespace motes
