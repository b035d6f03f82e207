// multi_normal, by a Cholesky factorisation written out in the graph. An absent element is given a
// residual of 0 and the row and column of the identity, which leaves the marginal of the others.
#include <numbers>
#include <span>
#include <vector>

#include "core/language/algebra/cholesky.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"

namespace motes {
namespace {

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

  NormalMoments AsNormal(std::span<const Expr> /*x*/) const override {
    return {mean_.elements, covariance_.elements};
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
    std::vector<Expr> residuals(size());
    for (int i = 0; i < size(); ++i) residuals[i] = Select(present[i], x[i] - mean_[i], 0);
    const std::vector<Expr> standard = factor.Whiten(residuals);
    std::vector<Expr> terms;
    Expr squares = 0;
    for (int i = 0; i < size(); ++i) {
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
    return MarginalCovariance(covariance_, present);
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
