#include "core/infer/proposal/gaussian.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <numeric>
#include <utility>

namespace motes {
namespace {

double Dot(const double* a, const double* b, int size) {
  return std::inner_product(a, a + size, b, 0.0);
}

}  // namespace

double SquaredNorm(std::span<const double> x) { return Dot(x.data(), x.data(), x.size()); }

Point StandardNormal(int dimension, RandomStream& random) {
  Point z(dimension);
  for (double& value : z) value = random.Normal();
  return z;
}

Gaussian Gaussian::Diagonal(Point centre, std::span<const double> sds) {
  const size_t d = sds.size();
  Gaussian shape{std::move(centre), std::vector<double>(d * d)};
  for (size_t i = 0; i < d; ++i) shape.factor[i * d + i] = sds[i];
  return shape;
}

std::optional<Gaussian> Gaussian::FromCovariance(Point centre, std::vector<double> covariance) {
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto d = static_cast<Eigen::Index>(centre.size());
  Eigen::Map<Matrix> matrix(covariance.data(), d, d);
  const Eigen::LLT<Matrix> cholesky(matrix);
  if (cholesky.info() != Eigen::Success) return std::nullopt;
  matrix = cholesky.matrixL();
  if (!matrix.allFinite()) return std::nullopt;
  return Gaussian{std::move(centre), std::move(covariance)};
}

Point Gaussian::Unwhiten(std::span<const double> z, std::span<const double> origin) const {
  const int d = dimension();
  Point x(d);
  for (int i = 0; i < d; ++i) x[i] = origin[i] + Dot(&factor[i * d], z.data(), i + 1);
  return x;
}

Point Gaussian::Whiten(std::span<const double> x, std::span<const double> origin) const {
  const int d = dimension();
  Point z(d);
  for (int i = 0; i < d; ++i) {
    z[i] = (x[i] - origin[i] - Dot(&factor[i * d], z.data(), i)) / factor[i * d + i];
  }
  return z;
}

std::vector<double> Gaussian::Covariance() const {
  const int d = dimension();
  std::vector<double> covariance(factor.size());
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) {
      covariance[i * d + j] = covariance[j * d + i] = Dot(&factor[i * d], &factor[j * d], j + 1);
    }
  }
  return covariance;
}

std::vector<double> Gaussian::InverseFactor() const {
  const int d = dimension();
  const Point origin(d);
  std::vector<double> inverse(factor.size());
  for (int j = 0; j < d; ++j) {
    Point unit(d);
    unit[j] = 1;
    const Point column = Whiten(unit, origin);
    for (int i = j; i < d; ++i) inverse[i * d + j] = column[i];
  }
  return inverse;
}

double Gaussian::Sd(int coordinate) const {
  return std::sqrt(SquaredNorm(std::span(factor).subspan(coordinate * dimension(), dimension())));
}

double Gaussian::LogVolume() const {
  double sum = 0;
  for (int i = 0; i < dimension(); ++i) sum += std::log(factor[i * dimension() + i]);
  return sum;
}

Gaussian Gaussian::Scaled(double ratio) const {
  Gaussian scaled = *this;
  for (double& entry : scaled.factor) entry *= ratio;
  return scaled;
}

Gaussian Gaussian::Marginal(std::span<const int> coordinates) const {
  const int d = dimension();
  Point part, sds;
  std::vector<double> covariance;
  for (const int i : coordinates) {
    part.push_back(centre[i]);
    sds.push_back(Sd(i));
    for (const int j : coordinates) covariance.push_back(Dot(&factor[i * d], &factor[j * d], d));
  }
  return FromCovariance(part, std::move(covariance)).value_or(Diagonal(part, sds));
}

}  // namespace motes
