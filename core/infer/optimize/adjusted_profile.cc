#include "core/infer/optimize/adjusted_profile.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/infer/optimize/matrices.h"

namespace motes {
namespace {

constexpr double kSpan = 0.75;
constexpr double kDeepest = 10;  // below the highest point; a quadratic says little of those lower
constexpr size_t kLeastPoints = 7;
constexpr int kGridPoints = 400;

// c + b (x - at) + a (x - at)², and the covariance of c, b and a.
struct LocalFit {
  LocalFit(std::span<const double> x, std::span<const double> y, double at) {
    const Eigen::ArrayXd offsets = AsVector(x).array() - at;
    std::vector<double> distances = Flat(offsets.abs().matrix());
    std::ranges::sort(distances);
    const double reach = 1.001 * distances[std::max<size_t>(kLeastPoints - 1, kSpan * x.size())];
    const VectorXd weights = (1 - (offsets.abs() / reach).cube()).max(0).cube();
    MatrixXd design(x.size(), 3);
    design << VectorXd::Ones(offsets.size()), offsets.matrix(), offsets.square().matrix();
    const MatrixXd weighted = design.transpose() * weights.asDiagonal(),
                   solver = MatrixXd(weighted * design).inverse() * weighted;
    coefficients = solver * AsVector(y);
    const double freedom = weights.sum() - (weights.asDiagonal() * design * solver).trace();
    covariance = (AsVector(y) - design * coefficients).cwiseAbs2().dot(weights) / freedom * solver *
                 MatrixXd(solver.transpose());
  }

  VectorXd coefficients;
  MatrixXd covariance;
};

}  // namespace

std::optional<AdjustedInterval> AdjustProfile(std::span<const double> places,
                                              std::span<const double> log_likelihoods) {
  const double highest = std::ranges::max(log_likelihoods);
  std::vector<double> x, y;
  for (size_t i = 0; i < places.size(); ++i) {
    if (!(log_likelihoods[i] > highest - kDeepest)) continue;
    x.push_back(places[i]);
    y.push_back(log_likelihoods[i] - highest);
  }
  if (x.size() < kLeastPoints) return std::nullopt;
  const auto place = [&](double i) { return std::lerp(x.front(), x.back(), i / kGridPoints); };
  std::vector<double> smooth(kGridPoints + 1);
  for (int i = 0; i <= kGridPoints; ++i) smooth[i] = LocalFit(x, y, place(i)).coefficients[0];
  const auto top = std::ranges::max_element(smooth) - smooth.begin();
  const LocalFit peak(x, y, place(top));
  const double a = -peak.coefficients[2], shift = peak.coefficients[1] / a;
  const double variance = (peak.covariance(1, 1) + 2 * shift * peak.covariance(1, 2) +
                           shift * shift * peak.covariance(2, 2)) /
                          (4 * a * a);
  if (!(a > 0) || !(variance >= 0) || top == 0 || top == kGridPoints) return std::nullopt;
  AdjustedInterval interval = {.cutoff = kProfileCutoff * (1 + 2 * a * variance)};
  const double level = smooth[top] - interval.cutoff;
  const auto crossing = [&](int outside, int inside) {
    return place(
        std::lerp(outside, inside, (level - smooth[outside]) / (smooth[inside] - smooth[outside])));
  };
  int first = 0, last = kGridPoints;
  while (smooth[first] < level) ++first;
  while (smooth[last] < level) --last;
  if (first > 0) interval.lower = crossing(first - 1, first);
  if (last < kGridPoints) interval.upper = crossing(last + 1, last);
  return interval;
}

}  // namespace motes
