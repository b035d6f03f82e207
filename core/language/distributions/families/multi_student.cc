// multi_student_t. The marginal of some elements has the same df, as multi_normal has the same
// means.

#include <numbers>

#include "core/language/algebra/cholesky.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/gamma_formulas.h"

namespace motes {
namespace {

class MultiStudentT : public Distribution {
 public:
  explicit MultiStudentT(const Arguments& arguments)
      : df_(arguments[0].scalar()), location_(arguments[1].value), scale_(arguments[2].value) {}

  int size() const override { return location_.size(); }
  Support support() const override { return {}; }
  Requirements Requires(Use use) const override {
    return Requires(use, std::vector<Expr>(size(), 1));
  }
  Requirements MarginalRequires(std::span<const Expr> present) const override {
    return Requires(Use::kDensity, present);
  }

  std::vector<Expr> DrawAll(Draws& draws) const override {
    const Cholesky factor = Factorize(scale_, Use::kDraw);
    const Expr stretch = Sqrt(df_ / 2 / Max(draws.Gamma(df_ / 2), kSmallest));
    std::vector<Expr> standard, x = location_.elements;
    for (int i = 0; i < size(); ++i) {
      standard.push_back(draws.Normal() * stretch);
      for (int j = 0; j <= i; ++j) x[i] = AddProduct(x[i], factor.lower[i][j], standard[j]);
    }
    return x;
  }

  Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> present) const override {
    const Cholesky factor = Factorize(MarginalCovariance(scale_, present), Use::kDensity);
    std::vector<Expr> residuals(size()), terms;
    for (int i = 0; i < size(); ++i) residuals[i] = Select(present[i], x[i] - location_[i], 0);
    Expr squares = 0;
    for (const Expr z : factor.Whiten(residuals)) squares = squares + Square(z);
    const Expr count = Sum({present.begin(), present.end()});
    terms = {LogRisingExcess(df_ / 2, count / 2), count * (-0.5 * Log(2 * std::numbers::pi)),
             Log1p(Ratio(squares, df_)) * ((df_ + count) * -0.5)};
    for (int i = 0; i < size(); ++i) terms.push_back(-Log(factor.lower[i][i]));
    return Sum(terms);
  }

 private:
  Requirements Requires(Use use, std::span<const Expr> present) const {
    Requirements requirements =
        Factorize(MarginalCovariance(scale_, present), use, "the scale of multi_student_t")
            .requirements;
    requirements.push_back(Positive(df_, "the df of multi_student_t"));
    for (int i = 0; i < size(); ++i)
      requirements.push_back(
          Finite(Select(present[i], location_[i], 0), "the location of multi_student_t"));
    return requirements;
  }

  Expr df_;
  Value location_, scale_;
};

}  // namespace

std::vector<Family> MultiStudentFamilies() {
  return {{"multi_student_t",
           {{{"df"}}, {{"location"}, 1}, {{"scale"}, 2}},
           nullptr,
           Make<MultiStudentT, Distribution>}};
}

}  // namespace motes
