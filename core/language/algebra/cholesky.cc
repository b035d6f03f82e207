#include "core/language/algebra/cholesky.h"

#include <algorithm>

#include "core/language/algebra/rearrange.h"

namespace motes {
namespace {

// Relative to the variances: what rounding may do to symmetry, and to a pivot of 0.
constexpr double kAsymmetry = 1e-8;
constexpr double kPivotNoise = 1e-12;

}  // namespace

std::vector<Expr> Cholesky::Whiten(std::span<const Expr> x) const {
  std::vector<Expr> z(x.begin(), x.end());
  for (size_t i = 0; i < z.size(); ++i) {
    for (size_t j = 0; j < i; ++j) z[i] = AddProduct(z[i], -lower[i][j], z[j]);
    if (!z[i].Is(0)) z[i] = Ratio(z[i], lower[i][i]);
  }
  return z;
}

std::vector<Expr> Cholesky::SolveTransposed(std::span<const Expr> x) const {
  std::vector<Expr> z(x.begin(), x.end());
  for (size_t i = z.size(); i-- > 0;) {
    for (size_t j = i + 1; j < z.size(); ++j) z[i] = AddProduct(z[i], -lower[j][i], z[j]);
    z[i] = Ratio(z[i], lower[i][i]);
  }
  return z;
}

Cholesky Factorize(const Value& matrix, Use use, const std::string& what) {
  const std::string cause = what + " must be symmetric and " +
                            (use == Use::kDraw ? "positive semidefinite" : "positive definite");
  const int n = matrix.shape[0];
  Cholesky result = {std::vector<std::vector<Expr>>(n)};
  auto& lower = result.lower;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) {
      const Expr entry = matrix[i * n + j];
      Expr known = 0;
      for (int k = 0; k < j; ++k) known = AddProduct(known, lower[i][k], lower[j][k]);
      const Expr rest = entry - known;
      if (j == i && use == Use::kDensity) {
        result.requirements.push_back({rest - entry * kPivotNoise, kSmallest, kLargest, cause});
        lower[i].push_back(Sqrt(rest));
      } else if (j == i) {
        result.requirements.push_back({rest + entry * kAsymmetry, 0, kLargest, cause});
        lower[i].push_back(Sqrt(Select(rest > entry * kPivotNoise, rest, 0)));
      } else if (rest.Is(0) && matrix[j * n + i].SameAs(entry)) {
        lower[i].emplace_back(0);
      } else {
        const Expr scale = Sqrt(matrix[i * n + i] * matrix[j * n + j]);
        const Expr excess = Select(lower[j][j], 0, Abs(rest) * 1e-2);
        const Expr asymmetry = Abs(entry - matrix[j * n + i]);
        result.requirements.push_back(
            {scale * kAsymmetry - Max(asymmetry, excess), 0, kInfinity, cause});
        lower[i].push_back(Select(lower[j][j], rest / lower[j][j], 0));
      }
    }
  }
  return result;
}

Value MarginalCovariance(Value covariance, std::span<const Expr> present) {
  const size_t size = present.size();
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j < size; ++j) {
      Expr& entry = covariance.elements[i * size + j];
      if (i != j && entry.Is(0)) continue;
      entry = Select(And(present[std::min(i, j)], present[std::max(i, j)]), entry, i == j ? 1 : 0);
    }
  }
  return covariance;
}

}  // namespace motes
