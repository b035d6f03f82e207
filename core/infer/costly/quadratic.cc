#include "core/infer/costly/quadratic.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace motes {
namespace {

// With more coordinates, the cross terms stay as they are guessed.
constexpr Eigen::Index kMostCrossed = 24;
constexpr double kVague = 1e-6;  // a prior precision
constexpr double kTailDegrees = 4;
constexpr int kReweighings = 3;

using Terms = std::vector<std::pair<Eigen::Index, Eigen::Index>>;

// Its columns are the constants, the slopes, the multiple of the guess, and the terms.
MatrixXd DesignOf(const NoisyValues& data, const MatrixXd& guess, int levels, const Terms& terms) {
  const Eigen::Index d = data.points.rows();
  MatrixXd design = MatrixXd::Zero(data.points.cols(), levels + d + 1 + std::ssize(terms));
  for (Eigen::Index n = 0; n < design.rows(); ++n) {
    const VectorXd z = data.points.col(n);
    Eigen::Index column = levels + d;
    design(n, data.levels[n]) = 1;
    design.row(n).segment(levels, d) = z.transpose();
    design(n, column++) = -z.dot(guess * z) / 2;
    for (const auto& [i, j] : terms)
      design(n, column++) = i == j ? -z[i] * z[i] / std::sqrt(2.0) : -z[i] * z[j];
  }
  return design;
}

struct Regression {
  VectorXd coefficients;
  MatrixXd precision;
  double scale = 1;  // of the variances
  double log_evidence = -HUGE_VAL;
};

// `prior` has the coefficients' precisions. The variances are known up to a scale of at least 1.
Regression Regress(const MatrixXd& gram, const VectorXd& moments, double squares, double count,
                   const VectorXd& prior) {
  Regression fit = {.precision = gram};
  fit.precision.diagonal() += prior;
  const Eigen::LLT<MatrixXd> factors(fit.precision);
  fit.coefficients = factors.solve(moments);
  const double residual = squares - moments.dot(fit.coefficients);
  fit.scale = std::max(1.0, residual / count);
  fit.log_evidence =
      (prior.array().log().sum() - residual / fit.scale - count * std::log(fit.scale)) / 2 -
      factors.matrixLLT().diagonal().array().log().sum();
  return fit;
}

}  // namespace

Quadratic FitQuadratic(const NoisyValues& data, const MatrixXd& guess) {
  const Eigen::Index d = data.points.rows();
  const int levels = 1 + std::ranges::max(data.levels);
  Terms terms;
  for (Eigen::Index i = 0; i < d; ++i) {
    for (Eigen::Index j = d > kMostCrossed ? i : 0; j <= i; ++j) terms.emplace_back(i, j);
  }
  const MatrixXd design = DesignOf(data, guess, levels, terms);
  const VectorXd values =
      data.values.array() - data.values.maxCoeff() - design.col(levels + d).array();
  VectorXd weights = data.variances.cwiseInverse();
  Regression best;
  for (int pass = 0; pass < kReweighings; ++pass) {
    const MatrixXd weighted = design.transpose() * weights.asDiagonal(), gram = weighted * design;
    best = {};
    for (const double sd : {0.03, 0.07, 0.15, 0.3, 0.7, 1.5}) {
      VectorXd prior = VectorXd::Constant(design.cols(), 1 / (sd * sd));
      prior.head(levels + d).setConstant(kVague);
      prior[levels + d] = 1;
      Regression fit = Regress(gram, weighted * values, values.cwiseAbs2().dot(weights),
                               std::max<double>(1, values.size() - d - levels), prior);
      if (best.coefficients.size() == 0 || fit.log_evidence > best.log_evidence)
        best = std::move(fit);
    }
    const Eigen::ArrayXd outlying = (values - design * best.coefficients).array().square() /
                                    data.variances.array() / best.scale;
    weights = (kTailDegrees + 1) / (kTailDegrees + outlying) / data.variances.array();
  }
  const MatrixXd covariance =
      best.precision.llt().solve(MatrixXd::Identity(design.cols(), levels + d));
  Quadratic found = {best.coefficients.segment(levels, d),
                     (1 + best.coefficients[levels + d]) * guess,
                     best.scale * covariance.block(levels, levels, d, d)};
  Eigen::Index column = levels + d + 1;
  for (const auto& [i, j] : terms)
    found.information(j, i) = found.information(i, j) +=
        best.coefficients[column++] * (i == j ? std::sqrt(2.0) : 1);
  return found;
}

}  // namespace motes
