#include "core/infer/optimize/lbfgs.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>
#include <vector>

#include "core/infer/optimize/matrices.h"

namespace motes {
namespace {

constexpr size_t kMemory = 30;
constexpr int kMostTrials = 40;
constexpr double kSufficientGain = 1e-4, kFlatterSlope = 0.9;

struct Iterate {
  Iterate(Objective objective, VectorXd x) : position(std::move(x)), gradient(position.size()) {
    value = objective(std::span(position.data(), position.size()),
                      std::span(gradient.data(), gradient.size()));
  }

  VectorXd position, gradient;
  double value = 0;
};

struct Secant {
  VectorXd step, fall;  // of the position, and of the gradient
  double product = 0;
};

// The two-loop recursion.
VectorXd Direction(const std::deque<Secant>& secants, VectorXd direction) {
  if (secants.empty()) return direction / std::max(1.0, direction.lpNorm<Eigen::Infinity>());
  std::vector<double> shares(secants.size());
  for (size_t i = secants.size(); i-- > 0;) {
    shares[i] = secants[i].step.dot(direction) / secants[i].product;
    direction -= shares[i] * secants[i].fall;
  }
  direction *= secants.back().product / secants.back().fall.squaredNorm();
  for (size_t i = 0; i < secants.size(); ++i)
    direction +=
        (shares[i] - secants[i].fall.dot(direction) / secants[i].product) * secants[i].step;
  return direction;
}

// Absent if no step gains anything.
std::optional<Iterate> SearchLine(Objective objective, const Iterate& from,
                                  const VectorXd& direction, double tolerance) {
  const double slope = from.gradient.dot(direction);
  std::optional<Iterate> best;
  double low = 0, high = HUGE_VAL, length = 1;
  for (int trial = 0; trial < kMostTrials && (high - low) * slope > tolerance / 100; ++trial) {
    Iterate next(objective, from.position + length * direction);
    if (next.value > from.value + kSufficientGain * length * slope) {
      best = std::move(next);
      if (best->gradient.dot(direction) < kFlatterSlope * slope || std::isfinite(high)) break;
      low = length;
    } else if (best) {
      break;
    } else {
      high = length;
    }
    length = std::isfinite(high) ? high / 3 : 3 * length;
  }
  return best;
}

// The objective in the standard coordinates of a normal distribution.
struct Whitened {
  double operator()(std::span<const double> z, std::span<double> gradient) const {
    const int d = frame.dimension();
    Point natural(d);
    const double value = objective(frame.Unwhiten(z), natural);
    std::ranges::fill(gradient, 0);
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j <= i; ++j) gradient[j] += frame.factor[i * d + j] * natural[i];
    }
    return value;
  }

  Objective objective;
  const Gaussian& frame;
};

}  // namespace

double Differenced(absl::FunctionRef<double(std::span<const double>)> function,
                   std::span<const double> x, std::span<double> gradient, double step,
                   bool central) {
  const double value = function(x);
  for (size_t i = 0; i < x.size() && std::isfinite(value); ++i) {
    Point moved(x.begin(), x.end());
    moved[i] = x[i] + step;
    const double above = function(moved);
    moved[i] = x[i] - step;
    gradient[i] = central ? (above - function(moved)) / (2 * step) : (above - value) / step;
    if (!std::isfinite(gradient[i])) return -HUGE_VAL;
  }
  return std::isfinite(value) ? value : -HUGE_VAL;
}

Ascent Maximize(Objective objective, Point start, int most_iterations, double tolerance,
                absl::FunctionRef<void(const Ascent&)> visit) {
  Iterate here(objective, AsVector(start));
  Ascent ascent = {std::move(start), here.value};
  visit(ascent);
  std::deque<Secant> secants;
  double gain = HUGE_VAL;
  for (int iteration = 0; iteration < most_iterations && std::isfinite(here.value); ++iteration) {
    const VectorXd direction = Direction(secants, here.gradient);
    const bool settled = gain < tolerance && here.gradient.dot(direction) < tolerance;
    std::optional<Iterate> next =
        settled ? std::nullopt : SearchLine(objective, here, direction, tolerance);
    ascent.converged = !next;
    if (!next) break;
    Secant secant = {next->position - here.position, here.gradient - next->gradient};
    secant.product = secant.step.dot(secant.fall);
    if (secant.product > 1e-10 * secant.step.norm() * secant.fall.norm())
      secants.push_back(std::move(secant));
    if (secants.size() > kMemory) secants.pop_front();
    gain = next->value - here.value;
    here = *std::move(next);
    visit(ascent = {Flat(here.position), here.value});
  }
  return ascent;
}

std::optional<Gaussian> Curvature(Objective objective, const Gaussian& frame) {
  static constexpr double kStep = 1e-3, kFlattest = 1e-6;
  const int d = frame.dimension();
  const Whitened whitened = {objective, frame};
  const Iterate centre(whitened, VectorXd::Zero(d));
  MatrixXd information(d, d);
  for (int i = 0; i < d; ++i) {
    double step = kStep;
    Iterate moved(whitened, step * VectorXd::Unit(d, i));
    if (!std::isfinite(moved.value))
      moved = Iterate(whitened, (step = -kStep) * VectorXd::Unit(d, i));
    if (!std::isfinite(moved.value + centre.value)) return std::nullopt;
    information.col(i) = (centre.gradient - moved.gradient) / step;
  }
  const VectorXd scales =
      information.diagonal().cwiseAbs().cwiseMax(kFlattest).cwiseSqrt().cwiseInverse();
  const MatrixXd scaled =
      scales.asDiagonal() * ((information + information.transpose()) / 2) * scales.asDiagonal();
  const MatrixXd axes = AxesOf(Frame::Of(frame)) * scales.asDiagonal(), across = axes.transpose();
  const MatrixXd inverse =
      MapEigenvalues(scaled, [](double x) { return 1 / std::max(std::abs(x), kFlattest); });
  return Gaussian::FromCovariance(frame.centre, Flat(axes * inverse * across));
}

Peak FindPeak(Objective objective, const Point& start, double tolerance) {
  constexpr int kMostRounds = 6;
  const int d = static_cast<int>(start.size());
  Peak peak = {Gaussian::Diagonal(start, Point(d, 1)), -HUGE_VAL};
  for (int round = 0; round < kMostRounds && !peak.converged; ++round) {
    const Ascent ascent =
        Maximize(Whitened{objective, peak.shape}, Point(d), 40 + 2 * d, tolerance);
    peak.converged = ascent.converged && ascent.value < peak.value + 100 * tolerance;
    peak.shape.centre = peak.shape.Unwhiten(ascent.position);
    peak.value = ascent.value;
    if (!std::isfinite(peak.value)) break;
    if (!peak.converged) peak.shape = Curvature(objective, peak.shape).value_or(peak.shape);
  }
  return peak;
}

}  // namespace motes
