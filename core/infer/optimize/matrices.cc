#include "core/infer/optimize/matrices.h"

#include <cmath>

namespace motes {

std::pair<VectorXd, MatrixXd> Eigenpairs(const MatrixXd& symmetric) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

MatrixXd MapEigenvalues(const MatrixXd& symmetric, absl::FunctionRef<double(double)> function) {
  if (symmetric.size() == 0) return symmetric;
  const auto [values, vectors] = Eigenpairs(symmetric);
  MatrixXd scaled = vectors;
  for (Eigen::Index i = 0; i < scaled.cols(); ++i) scaled.col(i) *= function(values[i]);
  return scaled * vectors.transpose();
}

MatrixXd SolveAsPositive(const MatrixXd& symmetric, const MatrixXd& right) {
  MatrixXd scale = MatrixXd::Zero(symmetric.rows(), symmetric.rows());
  for (Eigen::Index i = 0; i < scale.rows(); ++i)
    scale(i, i) = symmetric(i, i) == 0 ? 0 : 1 / std::sqrt(std::abs(symmetric(i, i)));
  const MatrixXd inverse = MapEigenvalues(scale * symmetric * scale, [](double x) {
    return std::abs(x) < 1e-10 ? 0 : 1 / std::abs(x);
  });
  return scale * inverse * scale * right;
}

}  // namespace motes
