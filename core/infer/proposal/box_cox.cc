#include "core/infer/proposal/box_cox.h"

#include <algorithm>
#include <cmath>

namespace motes {
namespace {

// Powers are tried in these steps, in units of one over the standard deviation.
constexpr double kPowerStep = 0.05;
constexpr int kMostSteps = 12;
constexpr double kMostLogSlope = 8;
constexpr double kDoubt = 20;  // in effective draws

double Transform(double offset, double power) {
  return power == 0 ? offset : std::expm1(power * offset) / power;
}

struct Moments {
  double mean = 0;
  double variance = 0;
};

Moments TransformedMoments(const WeightedPoints& sample, size_t coordinate, double centre,
                           double power) {
  Moments moments;
  double total = 0;
  for (size_t n = 0; n < sample.points.size(); ++n) {
    const double value = Transform(sample.points[n][coordinate] - centre, power);
    const double change = value - moments.mean;
    total += sample.weights[n];
    moments.mean += change * sample.weights[n] / total;
    moments.variance += sample.weights[n] * change * (value - moments.mean);
  }
  moments.variance /= total;
  return moments;
}

// About the mean, the Jacobians cancel, and the likeliest power is that with the least variance.
double BestPower(const WeightedPoints& sample, size_t coordinate, const Moments& plain) {
  double best = 0, least = plain.variance;
  for (const int direction : {1, -1}) {
    for (int step = 1; step <= kMostSteps; ++step) {
      const double power = direction * step * kPowerStep / std::sqrt(plain.variance);
      const double variance = TransformedMoments(sample, coordinate, plain.mean, power).variance;
      if (!(variance < least)) break;
      least = variance;
      best = power;
    }
  }
  return best;
}

}  // namespace

Point BoxCox::Apply(std::span<const double> x) const {
  Point y(x.begin(), x.end());
  for (size_t i = 0; i < powers.size(); ++i)
    y[i] = centre[i] + Transform(x[i] - centre[i], powers[i]);
  return y;
}

Gaussian BoxCox::Apply(Gaussian shape) const {
  for (size_t i = 0; i < powers.size(); ++i) {
    const double slope = std::exp(powers[i] * (shape.centre[i] - centre[i]));
    for (size_t j = 0; j <= i; ++j) shape.factor[i * powers.size() + j] *= slope;
  }
  shape.centre = Apply(shape.centre);
  return shape;
}

Point BoxCox::Undo(Point y) const {
  for (size_t i = 0; i < powers.size(); ++i) {
    if (powers[i] != 0) y[i] = centre[i] + std::log1p(powers[i] * (y[i] - centre[i])) / powers[i];
  }
  return y;
}

double BoxCox::LogJacobian(std::span<const double> x) const {
  double sum = 0;
  for (size_t i = 0; i < powers.size(); ++i) sum += powers[i] * (x[i] - centre[i]);
  return sum;
}

BoxCox FitBoxCox(const WeightedPoints& sample, const Mixture& modes) {
  const double trust = sample.effective_size / (sample.effective_size + kDoubt);
  BoxCox box_cox;
  for (size_t i = 0; i < sample.points[0].size(); ++i) {
    const Moments plain = TransformedMoments(sample, i, 0, 0);
    box_cox.centre.push_back(plain.mean);
    double power = trust * BestPower(sample, i, plain);
    for (const Component& mode : modes) {
      power /= std::max(1.0, std::abs(power * (mode.shape.centre[i] - plain.mean)) / kMostLogSlope);
    }
    box_cox.powers.push_back(power);
  }
  return box_cox;
}

}  // namespace motes
