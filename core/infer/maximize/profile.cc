#include "core/infer/maximize/profile.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace motes {
namespace {

constexpr double kDrop = 1.920729410347062;  // half of the 95% point of chi-squared
constexpr std::array<double, 5> kFirstOffsets = {0.7, 1.4, 1.9, 2.4, 3.2};
constexpr double kFurther = 1.5, kFurthest = 20;

// The others follow along their regression on the coordinate.
ProfilePoint Beyond(const Ellipsoid& shape, int coordinate, Point from, double from_offset,
                    double offset) {
  const std::vector<double> covariance = shape.Covariance();
  for (size_t i = 0; i < from.size(); ++i)
    from[i] +=
        (offset - from_offset) * covariance[coordinate * from.size() + i] / shape.Sd(coordinate);
  return {offset, {.frame = Frame::Holding(shape, coordinate, std::move(from))}};
}

}  // namespace

std::vector<ProfilePoint> PlanProfile(const Ellipsoid& shape, int coordinate, double top,
                                      std::span<const ProfilePoint> done) {
  std::vector<ProfilePoint> points;
  for (const double side : {-1, 1}) {
    if (done.empty()) {
      for (const double offset : kFirstOffsets)
        points.push_back(Beyond(shape, coordinate, shape.centre, 0, side * offset));
      continue;
    }
    const ProfilePoint& last = *std::ranges::max_element(
        done, {}, [&](const ProfilePoint& point) { return side * point.offset; });
    if (last.climb.log_likelihood > top - kDrop - 0.3 && side * last.offset < kFurthest) {
      points.push_back(
          Beyond(shape, coordinate, last.climb.Position(), last.offset, kFurther * last.offset));
    }
  }
  return points;
}

Profile SummarizeProfile(const Posterior& posterior, const Point& estimate, int coordinate,
                         double top, double top_error, std::vector<ProfilePoint> points) {
  points.push_back({0, {.frame = {estimate}, .log_likelihood = top, .error = top_error}});
  std::ranges::sort(points, {}, &ProfilePoint::offset);
  PriorSpace space = posterior.parameters;
  std::vector<double> values(posterior.model->parameters.size());
  const auto value_at = [&](double x) {
    Point position = estimate;
    position[coordinate] = x;
    space.Constrain(position, values);
    return values[space.coordinates()[coordinate].index];
  };
  if (value_at(estimate[coordinate] + 1) < value_at(estimate[coordinate]))
    std::ranges::reverse(points);

  Profile profile;
  for (const ProfilePoint& point : points) {
    profile.values.push_back(value_at(point.climb.frame.origin[coordinate]));
    profile.log_likelihoods.push_back(point.climb.log_likelihood);
    profile.errors.push_back(point.climb.error);
    top = std::max(top, point.climb.log_likelihood - 2 * point.climb.error);
  }
  // The root of the fall is nearly linear in the coordinate.
  const auto root = [&](size_t i) {
    return std::sqrt(std::max(top - profile.log_likelihoods[i], 0.0) / kDrop);
  };
  const auto crossing = [&](size_t inside, size_t outside) {
    const double share =
        std::isfinite(root(outside)) ? (1 - root(inside)) / (root(outside) - root(inside)) : 1;
    return value_at(std::lerp(points[inside].climb.frame.origin[coordinate],
                              points[outside].climb.frame.origin[coordinate], share));
  };
  size_t first = 0, last = points.size() - 1;
  while (first < last && root(first) > 1) ++first;
  while (first < last && root(last) > 1) --last;
  if (first > 0) profile.lower = crossing(first, first - 1);
  if (last + 1 < points.size()) profile.upper = crossing(last, last + 1);
  return profile;
}

}  // namespace motes
