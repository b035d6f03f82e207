#include "core/infer/mcmc/nuts/metric.h"

#include <algorithm>
#include <cmath>

#include "core/infer/optimize/matrices.h"

namespace motes {
namespace {

// An axis is kept if it stretches or shrinks by more than this. A sketch has more noise.
constexpr double kLeastDenseStretch = 1.05, kLeastSketchedStretch = 1.5;
constexpr int kMostSketchedAxes = 32;
// The weight of the metric before, in draws.
constexpr double kPriorDraws = 4;

bool IsDense(int dimension, double gradient_work) {
  return dimension <= 80 || (dimension <= 300 && 2.0 * dimension * dimension <= gradient_work);
}

MatrixXd Gram(const MatrixXd& columns) {
  const MatrixXd across = columns.transpose();
  return columns * across;
}

// The S for which S of_gradients S = of_draws.
MatrixXd GeometricMean(const MatrixXd& of_draws, const MatrixXd& of_gradients) {
  const MatrixXd lower = of_gradients.llt().matrixL(), upper = lower.transpose();
  const MatrixXd inverse = lower.triangularView<Eigen::Lower>().solve(
                     MatrixXd::Identity(lower.rows(), lower.rows())),
                 across = inverse.transpose();
  return across *
         MapEigenvalues(upper * of_draws * lower, [](double x) { return std::sqrt(std::abs(x)); }) *
         inverse;
}

// Gives the metric the axes of a covariance, which is in the coordinates of the columns of `basis`.
void SetAxes(const MatrixXd& covariance, const MatrixXd& basis, double least_stretch,
             Metric& metric) {
  const auto [values, vectors] = Eigenpairs(covariance);
  if (!(values.minCoeff() > 0) || !vectors.allFinite()) return;
  for (Eigen::Index k = 0; k < values.size(); ++k) {
    if (std::abs(std::log(values[k])) < 2 * std::log(least_stretch)) continue;
    const VectorXd axis = basis * vectors.col(k);
    metric.axes.insert(metric.axes.end(), axis.begin(), axis.end());
    metric.stretches.push_back(std::sqrt(values[k]));
  }
}

// A A' or its inverse, with each coordinate multiplied by its unit.
MatrixXd PowerOf(const Metric& metric, int power, const VectorXd& units) {
  MatrixXd matrix = MatrixXd::Identity(metric.dimension(), metric.dimension());
  if (metric.rank() > 0) {
    const MatrixXd axes = AsMatrix(metric.axes, metric.dimension()), across = axes.transpose();
    const MatrixXd weighted =
        axes * (AsVector(metric.stretches).array().pow(2 * power) - 1).matrix().asDiagonal();
    matrix += weighted * across;
  }
  const VectorXd scales = AsVector(metric.scales).cwiseProduct(units).array().pow(power);
  return scales.asDiagonal() * matrix * scales.asDiagonal();
}

// Appends to `basis` an orthonormal basis of about the `count` leading principal axes of the
// columns.
void AddPrincipalAxes(const MatrixXd& columns, Eigen::Index count, MatrixXd& basis) {
  const MatrixXd across = columns.transpose();
  const MatrixXd leading = columns * MatrixXd(Eigenpairs(across * columns).second.rightCols(count));
  for (Eigen::Index k = count; k-- > 0;) {
    VectorXd axis = leading.col(k).normalized();
    for (int pass = 0; pass < 2; ++pass) axis -= basis * (basis.transpose() * axis);
    if (!(axis.norm() > 1e-4)) continue;
    basis.conservativeResize(Eigen::NoChange, basis.cols() + 1);
    basis.rightCols(1) = axis.normalized();
  }
}

// The metric before serves as a prior. Scales that it has far wrong are put right first.
void FitDense(const Metric& before, const MatrixXd& draws, const MatrixXd& gradients,
              Metric& metric) {
  VectorXd units = AsVector(metric.scales).cwiseInverse();
  const VectorXd errors = PowerOf(before, 1, units)
                              .diagonal()
                              .cwiseQuotient(PowerOf(before, -1, units).diagonal())
                              .array()
                              .pow(0.25);
  for (Eigen::Index i = 0; i < units.size(); ++i)
    units[i] /= std::abs(std::log(errors[i])) > std::log(2) ? errors[i] : 1;
  SetAxes(GeometricMean(Gram(draws) + kPriorDraws * PowerOf(before, 1, units),
                        Gram(gradients) + kPriorDraws * PowerOf(before, -1, units)),
          MatrixXd::Identity(units.size(), units.size()), kLeastDenseStretch, metric);
}

// Within the principal axes of the gradients, which are the narrowest, and those of the draws.
void FitSketch(const MatrixXd& draws, const MatrixXd& gradients, double gradient_work,
               Metric& metric) {
  constexpr Eigen::Index kMostColumns = 96;
  const auto affordable = static_cast<Eigen::Index>(2 * gradient_work / metric.dimension());
  const Eigen::Index count =
      std::min<Eigen::Index>({kMostSketchedAxes, affordable, draws.cols() / 4});
  if (count < 4) return;
  const auto some = Eigen::seq(0, Eigen::last, (draws.cols() + kMostColumns - 1) / kMostColumns);
  MatrixXd basis(draws.rows(), 0);
  AddPrincipalAxes(gradients(Eigen::all, some), count - count / 4, basis);
  AddPrincipalAxes(draws(Eigen::all, some), count / 4, basis);
  if (basis.cols() == 0) return;
  const MatrixXd across = basis.transpose(),
                 ridge = 1e-5 * MatrixXd::Identity(basis.cols(), basis.cols());
  SetAxes(GeometricMean(Gram(across * draws) + ridge, Gram(across * gradients) + ridge), basis,
          kLeastSketchedStretch, metric);
}

}  // namespace

Metric Metric::Of(const Gaussian& shape, int dimension, double gradient_work) {
  const int d = shape.dimension();
  Metric metric = {Point(dimension, 1)};
  for (int i = 0; i < d; ++i) metric.scales[i] = shape.Sd(i);
  if (d == 0 || !IsDense(dimension, gradient_work)) return metric;
  const VectorXd units = AsVector(metric.scales).head(d).cwiseInverse();
  SetAxes(units.asDiagonal() * AsMatrix(shape.Covariance(), d) * units.asDiagonal(),
          MatrixXd::Identity(dimension, d), kLeastDenseStretch, metric);
  return metric;
}

Metric Metric::Refit(std::span<const double> draws, std::span<const double> gradients,
                     double gradient_work, int slow) const {
  MatrixXd x = AsMatrix(draws, dimension()), g = AsMatrix(gradients, dimension());
  x.colwise() -= VectorXd(x.rowwise().mean());
  g.colwise() -= VectorXd(g.rowwise().mean());
  Metric metric = {Flat(x.rowwise().norm().cwiseQuotient(g.rowwise().norm()).cwiseSqrt())};
  for (int i = 0; i < dimension(); ++i) {
    if (i < slow && !IsDense(dimension(), gradient_work))
      metric.scales[i] = x.row(i).norm() / std::sqrt(x.cols());
    if (!std::isnormal(metric.scales[i])) metric.scales[i] = Sd(i);
  }
  x = AsVector(metric.scales).cwiseInverse().asDiagonal() * x;
  g = AsVector(metric.scales).asDiagonal() * g;
  if (IsDense(dimension(), gradient_work)) {
    FitDense(*this, x, g, metric);
  } else {
    FitSketch(x, g, gradient_work, metric);
  }
  return metric;
}

double Metric::Sd(int coordinate) const {
  double variance = 1;
  for (int k = 0; k < rank(); ++k)
    variance += (stretches[k] * stretches[k] - 1) * std::pow(axes[k * dimension() + coordinate], 2);
  return scales[coordinate] * std::sqrt(std::abs(variance));
}

void Metric::Unwhiten(const SweepKernels& kernels, std::span<const double> origin,
                      std::span<const double> z, std::span<double> out) const {
  const size_t d = scales.size();
  const double* stretched = z.data();
  for (int k = 0; k < rank(); ++k) {
    kernels.add_scaled(stretched, (stretches[k] - 1) * kernels.dot(&axes[k * d], z.data(), d),
                       &axes[k * d], out.data(), d);
    stretched = out.data();
  }
  for (size_t i = 0; i < d; ++i) out[i] = origin[i] + scales[i] * stretched[i];
}

// The axes are orthogonal, so that stretching along one leaves the parts along the others alone.
void Metric::Pull(const SweepKernels& kernels, std::span<const double> gradient,
                  std::span<double> out) const {
  const size_t d = scales.size();
  for (size_t i = 0; i < d; ++i) out[i] = scales[i] * gradient[i];
  for (int k = 0; k < rank(); ++k)
    kernels.add_scaled(out.data(), (stretches[k] - 1) * kernels.dot(&axes[k * d], out.data(), d),
                       &axes[k * d], out.data(), d);
}

}  // namespace motes
