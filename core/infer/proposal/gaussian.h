// A multivariate normal distribution, held as its mean and the Cholesky factor of its covariance.
#ifndef CORE_INFER_PROPOSAL_GAUSSIAN_H_
#define CORE_INFER_PROPOSAL_GAUSSIAN_H_

#include <optional>
#include <span>
#include <vector>

#include "core/engine/random.h"
#include "core/saved_field.h"

namespace motes {

using Point = std::vector<double>;

double SquaredNorm(std::span<const double> x);
Point StandardNormal(int dimension, RandomStream& random);

// Matrices are square and lie row after row.
struct Gaussian {
  static Gaussian Diagonal(Point centre, std::span<const double> sds);
  // Reads the lower triangle. Nothing unless that is of a positive definite matrix.
  static std::optional<Gaussian> FromCovariance(Point centre, std::vector<double> covariance);

  int dimension() const { return static_cast<int>(centre.size()); }

  // From standard coordinates and back: origin + factor z, and factor^-1 (x - origin).
  Point Unwhiten(std::span<const double> z, std::span<const double> origin) const;
  Point Whiten(std::span<const double> x, std::span<const double> origin) const;
  Point Unwhiten(std::span<const double> z) const { return Unwhiten(z, centre); }
  Point Whiten(std::span<const double> x) const { return Whiten(x, centre); }

  std::vector<double> Covariance() const;
  std::vector<double> InverseFactor() const;
  double Sd(int coordinate) const;
  // The log of the factor's determinant.
  double LogVolume() const;
  Gaussian Scaled(double ratio) const;
  // The shape of some coordinates alone.
  Gaussian Marginal(std::span<const int> coordinates) const;

  SAVED(1, Point, centre);
  SAVED(2, std::vector<double>, factor);  // lower triangular, with a positive diagonal
};

}  // namespace motes

#endif  // CORE_INFER_PROPOSAL_GAUSSIAN_H_
