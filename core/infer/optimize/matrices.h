// The plain vectors of the saved states, as Eigen's.

#ifndef CORE_INFER_OPTIMIZE_MATRICES_H_
#define CORE_INFER_OPTIMIZE_MATRICES_H_

#include <Eigen/Dense>
#include <span>
#include <utility>
#include <vector>

#include "core/infer/optimize/optimizer.h"

namespace motes {

using Eigen::MatrixXd;
using Eigen::VectorXd;

inline VectorXd AsVector(std::span<const double> x) {
  return Eigen::Map<const VectorXd>(x.data(), std::ssize(x));
}

// Column after column.
inline MatrixXd AsMatrix(std::span<const double> x, Eigen::Index rows) {
  return Eigen::Map<const MatrixXd>(x.data(), rows, std::ssize(x) / rows);
}

inline MatrixXd AxesOf(const Frame& frame) {
  return AsMatrix(frame.axes, std::ssize(frame.origin));
}

inline std::vector<double> Flat(const MatrixXd& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

// The eigenvalues of a symmetric matrix, in increasing order, and its eigenvectors as columns.
std::pair<VectorXd, MatrixXd> Eigenpairs(const MatrixXd& symmetric);

// The symmetric matrix with the same eigenvectors, and this function of its eigenvalues.
MatrixXd MapEigenvalues(const MatrixXd& symmetric, absl::FunctionRef<double(double)> function);

// Solves with a symmetric matrix whose eigenvalues are made positive, once it is scaled to a unit
// diagonal. Directions that it hardly has are left out.
MatrixXd SolveAsPositive(const MatrixXd& symmetric, const MatrixXd& right);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_MATRICES_H_
