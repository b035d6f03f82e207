// multi_normal, by a Cholesky factorisation written out in the graph. An absent element is given a
// residual of 0 and the row and column of the identity, which leaves the marginal of the others.
#include <numbers>

#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"

namespace motes {
namespace {

// Relative to the variances: what rounding may do to symmetry, and to a pivot of 0.
constexpr double kAsymmetry = 1e-8;
constexpr double kPivotNoise = 1e-12;

struct Cholesky {
  std::vector<std::vector<Expr>> lower;  // row i has i + 1 entries
  Requirements requirements;
};

// A draw allows a singular matrix: a pivot of 0 then gives a column of zeros.
Cholesky Factorize(const Value& matrix, Use use) {
  const std::string cause = std::string("the covariance of multi_normal must be symmetric and ") +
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

class MultiNormal : public Distribution {
 public:
  explicit MultiNormal(const Arguments& arguments)
      : mean_(arguments[0].value), covariance_(arguments[1].value) {}

  int size() const override { return mean_.size(); }
  Support support() const override { return {}; }

  Requirements Requires(Use use) const override {
    return Requires(use, std::vector<Expr>(size(), 1));
  }

  Requirements MarginalRequires(std::span<const Expr> present) const override {
    return Requires(Use::kDensity, present);
  }

  std::vector<Expr> DrawAll(Draws& draws) const override {
    const Cholesky factor = Factorize(covariance_, Use::kDraw);
    std::vector<Expr> normals;
    std::vector<Expr> x = mean_.elements;
    for (int i = 0; i < size(); ++i) {
      normals.push_back(draws.Normal());
      for (int j = 0; j <= i; ++j) x[i] = AddProduct(x[i], factor.lower[i][j], normals[j]);
    }
    return x;
  }

  Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> present) const override {
    const Cholesky factor = Factorize(Marginal(present), Use::kDensity);
    std::vector<Expr> standard;
    std::vector<Expr> terms;
    Expr squares = 0;
    for (int i = 0; i < size(); ++i) {
      Expr residual = Select(present[i], x[i] - mean_[i], 0);
      for (int j = 0; j < i; ++j) residual = AddProduct(residual, -factor.lower[i][j], standard[j]);
      standard.push_back(Ratio(residual, factor.lower[i][i]));
      squares = squares + Square(standard[i]);
      terms.push_back(present[i] * (-0.5 * Log(2 * std::numbers::pi)));
      terms.push_back(-Log(factor.lower[i][i]));
    }
    terms.push_back(squares * -0.5);
    return Sum(terms);
  }

 private:
  Requirements Requires(Use use, std::span<const Expr> present) const {
    Requirements requirements = Factorize(Marginal(present), use).requirements;
    for (int i = 0; i < size(); ++i) {
      requirements.push_back(Finite(Select(present[i], mean_[i], 0), "the mean of multi_normal"));
    }
    return requirements;
  }

  Value Marginal(std::span<const Expr> present) const {
    Value marginal = covariance_;
    for (int i = 0; i < size(); ++i) {
      for (int j = 0; j < size(); ++j) {
        Expr& entry = marginal.elements[i * size() + j];
        if (i != j && entry.Is(0)) continue;
        entry =
            Select(And(present[std::min(i, j)], present[std::max(i, j)]), entry, i == j ? 1 : 0);
      }
    }
    return marginal;
  }

  Value mean_;
  Value covariance_;
};

}  // namespace

std::vector<Family> MultiNormalFamilies() {
  return {{"multi_normal",
           {{{"mean"}, 1}, {{"covariance"}, 2}},
           nullptr,
           Make<MultiNormal, Distribution>}};
}

}  // namespace motes
