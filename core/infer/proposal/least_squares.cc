#include "core/infer/proposal/least_squares.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace motes {

std::optional<Gaussian> SampleShape(const std::vector<Point>& points) {
  const size_t d = points[0].size();
  Point mean(d);
  std::vector<double> covariance(d * d);
  for (const Point& point : points) {
    for (size_t i = 0; i < d; ++i) mean[i] += point[i] / points.size();
  }
  for (const Point& point : points) {
    for (size_t i = 0; i < d * d; ++i) {
      covariance[i] += (point[i / d] - mean[i / d]) * (point[i % d] - mean[i % d]) / points.size();
    }
  }
  return Gaussian::FromCovariance(std::move(mean), std::move(covariance));
}

Line FitLine(const std::vector<Point>& regressors, const std::vector<double>& response,
             double effective_size) {
  const double count = response.size();
  const double mean = std::accumulate(response.begin(), response.end(), 0.0) / count;
  Line line{Point(regressors[0].size())};
  double variance = 0;
  for (size_t n = 0; n < response.size(); ++n) {
    const double offset = response[n] - mean;
    variance += offset * offset / count;
    for (size_t j = 0; j < line.slopes.size(); ++j)
      line.slopes[j] += offset * regressors[n][j] / count;
  }
  line.error_variance = std::max(variance - SquaredNorm(line.slopes), 0.0) / effective_size;
  return line;
}

Point Unwhiten(const Point& slopes, const Gaussian& shape) {
  const size_t d = slopes.size();
  const std::vector<double> inverse = shape.InverseFactor();
  Point plain(d);
  for (size_t i = 0; i < d * d; ++i) plain[i % d] += slopes[i / d] * inverse[i];
  return plain;
}

}  // namespace motes
