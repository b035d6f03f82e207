#include "core/infer/prior/interval.h"

#include <algorithm>
#include <cmath>

namespace motes {

// Next to 0 the edge is the least normal double, which is the least that a scale may be.
double Interval::lower_edge() const {
  return low == 0 ? kSmallest : std::nextafter(low, kInfinity);
}

double Interval::upper_edge() const {
  return high == 0 ? -kSmallest : std::nextafter(high, -kInfinity);
}

Interval::Point Interval::At(double coordinate) const {
  Point point = {coordinate, coordinate, coordinate};
  if (std::isfinite(low) && std::isfinite(high)) {
    const double odds = std::exp(-std::abs(coordinate)), log_width = std::log(high - low);
    const double gap = (high - low) * (odds / (1 + odds));
    const double log_far = log_width - std::log1p(odds), log_near = log_far - std::abs(coordinate);
    point =
        coordinate < 0 ? Point{low + gap, log_near, log_far} : Point{high - gap, log_far, log_near};
    point.log_jacobian = log_near + log_far - log_width;
  } else if (std::isfinite(low) || std::isfinite(high)) {
    point.value = std::isfinite(low) ? low + std::exp(coordinate) : high - std::exp(coordinate);
    point.log_jacobian = coordinate;
  }
  if (!(point.value > low + kSmallest && point.value < high - kSmallest)) {
    point.value = std::min(std::max(point.value, lower_edge()), upper_edge());
    if (!(low < point.value && point.value < high) || !std::isfinite(coordinate))
      point.log_jacobian = -kInfinity;
  }
  return point;
}

double Interval::CoordinateOf(double value) const {
  if (!(low <= value && value <= high && lower_edge() <= upper_edge())) return kNan;
  if (!std::isfinite(low) && !std::isfinite(high)) return std::isfinite(value) ? value : kNan;
  value = std::clamp(value, lower_edge(), upper_edge());
  if (std::isfinite(low) && std::isfinite(high))
    return std::log(value - low) - std::log(high - value);
  return std::log(std::isfinite(low) ? value - low : high - value);
}

int Interval::TailOf(double value) const {
  if (!std::isfinite(low) && !std::isfinite(high)) return 0;
  const int side = value <= lower_edge() ? -1 : value >= upper_edge() ? 1 : 0;
  return std::isfinite(low) ? side : -side;
}

Expr ToInterval(Expr coordinate, Expr low, Expr high) {
  if (low.Is(-kInfinity) && high.Is(kInfinity)) return coordinate;
  constexpr double kLogLargest = 700;
  const Expr u = Min(Max(coordinate, -kLogLargest), kLogLargest);
  if (low.Is(-kInfinity)) return high - Exp(u);
  return high.Is(kInfinity) ? low + Exp(u) : low + (high - low) / (1 + Exp(-u));
}

}  // namespace motes
