#include "core/infer/optimize/profile.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace motes {
namespace {

constexpr std::array<double, 5> kFirstOffsets = {0.7, 1.4, 1.9, 2.4, 3.2};
// A side goes on until it is this far in standard errors and in the coordinate itself: an estimate
// at an edge lies a long flat way from where the likelihood falls.
constexpr double kFurther = 1.5, kFurthestOffset = 20, kFurthestCoordinate = 50;
constexpr double kWidestBracket = 0.35;  // in the root of the fall
constexpr size_t kMostPoints = 50;

// 1 at the interval's end, and nearly linear in the coordinate.
double RootOfFall(double top, double log_likelihood) {
  return std::sqrt(std::max(top - log_likelihood, 0.0) / kProfileCutoff);
}

// The others follow along their regression on the coordinate.
ProfilePoint Beyond(const Gaussian& shape, int coordinate, Point from, double from_offset,
                    double offset) {
  const std::vector<double> covariance = shape.Covariance();
  for (size_t i = 0; i < from.size(); ++i)
    from[i] +=
        (offset - from_offset) * covariance[coordinate * from.size() + i] / shape.Sd(coordinate);
  return {offset, {.frame = Frame::Holding(shape, coordinate, std::move(from))}};
}

// The next point on one side, from one that is done: further out, or into a wide gap around the
// interval's end.
std::optional<ProfilePoint> NextOnSide(const Gaussian& shape, int coordinate, double top,
                                       double side, std::span<const ProfilePoint> done) {
  std::vector<ProfilePoint> line = {{0, {.frame = {shape.centre}, .log_likelihood = top}}};
  std::ranges::copy_if(done, std::back_inserter(line),
                       [&](const ProfilePoint& point) { return side * point.offset > 0; });
  std::ranges::sort(line, {}, [&](const ProfilePoint& point) { return side * point.offset; });
  const auto root = [&](size_t i) { return RootOfFall(top, line[i].run.log_likelihood); };
  const auto from = [&](size_t i, double offset) {
    return Beyond(shape, coordinate, i == 0 ? shape.centre : line[i].run.Position(), line[i].offset,
                  offset);
  };
  const size_t last = line.size() - 1;
  const double reach = side * line[last].offset;
  if (line[last].run.log_likelihood > top - kProfileCutoff - 0.3 &&
      (reach < kFurthestOffset || reach * shape.Sd(coordinate) < kFurthestCoordinate))
    return from(last, kFurther * line[last].offset);
  size_t inside = last;
  while (root(inside) > 1) --inside;
  if (inside == last || root(inside + 1) - root(inside) < kWidestBracket) return std::nullopt;
  return from(inside, (line[inside].offset + line[inside + 1].offset) / 2);
}

}  // namespace

std::vector<ProfilePoint> PlanProfile(const Gaussian& shape, int coordinate, double top,
                                      std::span<const ProfilePoint> done) {
  std::vector<ProfilePoint> points;
  for (const double side : {-1, 1}) {
    if (done.empty()) {
      for (const double offset : kFirstOffsets)
        points.push_back(Beyond(shape, coordinate, shape.centre, 0, side * offset));
      continue;
    }
    if (done.size() >= kMostPoints) break;
    if (std::optional<ProfilePoint> next = NextOnSide(shape, coordinate, top, side, done))
      points.push_back(*std::move(next));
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
    profile.values.push_back(value_at(point.run.frame.origin[coordinate]));
    profile.log_likelihoods.push_back(point.run.log_likelihood);
    profile.errors.push_back(point.run.error);
    top = std::max(top, point.run.log_likelihood - 2 * point.run.error);
  }
  const auto root = [&](size_t i) { return RootOfFall(top, profile.log_likelihoods[i]); };
  const auto crossing = [&](size_t inside, size_t outside) {
    const double share =
        std::isfinite(root(outside)) ? (1 - root(inside)) / (root(outside) - root(inside)) : 1;
    return value_at(std::lerp(points[inside].run.frame.origin[coordinate],
                              points[outside].run.frame.origin[coordinate], share));
  };
  size_t first = 0, last = points.size() - 1;
  while (first < last && root(first) > 1) ++first;
  while (first < last && root(last) > 1) --last;
  if (first > 0) profile.lower = crossing(first, first - 1);
  if (last + 1 < points.size()) profile.upper = crossing(last, last + 1);
  if (!(top_error > 0)) return profile;
  const double direction = points.back().offset > points.front().offset ? 1 : -1;
  std::vector<double> places;
  places.reserve(points.size());
  for (const ProfilePoint& point : points)
    places.push_back(direction * point.run.frame.origin[coordinate]);
  if (const auto adjusted = AdjustProfile(places, profile.log_likelihoods)) {
    profile.cutoff = adjusted->cutoff;
    if (adjusted->lower) profile.lower = value_at(direction * *adjusted->lower);
    if (adjusted->upper) profile.upper = value_at(direction * *adjusted->upper);
  }
  return profile;
}

}  // namespace motes
