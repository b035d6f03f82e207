#include "core/infer/optimize/finite_differences.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/infer/optimize/matrices.h"

namespace motes {

int64_t StencilSize(int dimension) { return 1 + int64_t{dimension} * (dimension + 1); }

Point StencilPoint(int dimension, int64_t index) {
  Point z(dimension);
  if (index == 0) return z;
  const double sign = index % 2 == 1 ? 1 : -1;
  int64_t i = 0, j = (index - 1) / 2;
  while (j > i) j -= ++i;
  z[i] = z[j] = i == j ? sign : sign / std::numbers::sqrt2;
  return z;
}

std::optional<ScoreAndInformation> Differences(int dimension, double radius,
                                               std::span<const double> values) {
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
    return std::nullopt;
  const auto pair = [&](int i, int j) { return values.subspan(1 + i * (i + 1) + 2 * j, 2); };
  const auto curvature = [&](int i, int j) {
    return (2 * values[0] - pair(i, j)[0] - pair(i, j)[1]) / (radius * radius);
  };
  ScoreAndInformation derivatives = {Point(dimension), std::vector<double>(dimension * dimension)};
  for (int i = 0; i < dimension; ++i) {
    derivatives.score[i] = (pair(i, i)[0] - pair(i, i)[1]) / (2 * radius);
    for (int j = 0; j <= i; ++j) {
      derivatives.information[i * dimension + j] = derivatives.information[j * dimension + i] =
          i == j ? curvature(i, i) : curvature(i, j) - (curvature(i, i) + curvature(j, j)) / 2;
    }
  }
  return derivatives;
}

NewtonStep::NewtonStep(const ScoreAndInformation& derivatives, double least) : well_scaled(true) {
  const MatrixXd information = AsMatrix(derivatives.information, std::ssize(derivatives.score));
  const MatrixXd inverse = MapEigenvalues(information, [&](double x) {
    well_scaled &= x > 0.4 && x < 2.5;
    return x < least ? 0 : 1 / x;
  });
  const MatrixXd level = MapEigenvalues(information, [&](double x) { return x < least ? 1 : 0; });
  const VectorXd score = AsVector(derivatives.score);
  step = Flat(inverse * score);
  rise = score.dot(AsVector(step)) / 2 + (level * score).norm();
  covariance = Flat(inverse);
  flat = Flat(level);
  shape = Flat(inverse + level);
}

}  // namespace motes
