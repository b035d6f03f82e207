// poisson and negative_binomial.
#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/gamma_formulas.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

class Poisson : public Univariate {
 public:
  explicit Poisson(const Arguments& arguments) : mean_(Regroup(arguments[0].scalar())) {}

  Support support() const override { return {Support::kCounts, 0}; }

  Requirements Requires(Use /*use*/) const override {
    return {NotNegative(mean_, "the mean of poisson")};
  }

  Expr Draw(Draws& draws) const override { return draws.Poisson(mean_); }

  Expr LogDensity(Expr x) const override {
    return Accumulate(-LogGamma(x + 1), -mean_) + TimesOrZero(x, LogOf(mean_));
  }

  Expr TailInside(Expr x, Tail tail) const override { return PoissonTail(mean_, x, tail); }
  Expr Quantile(Expr p, Tail tail) const override { return PoissonQuantile(mean_, p, tail); }

 private:
  Expr mean_;
};

class NegativeBinomial : public Univariate {
 public:
  // Beyond this size, infinity included, it is the Poisson distribution to the last digit.
  static constexpr double kPoissonSize = 1e40;

  explicit NegativeBinomial(const Arguments& arguments)
      : mean_(Regroup(arguments[0].scalar())), size_(Min(arguments[1].scalar(), kPoissonSize)) {}

  Support support() const override { return {Support::kCounts, 0}; }

  // A size of 0 is valid with a mean of 0, as when both are in proportion to an empty population.
  Requirements Requires(Use /*use*/) const override {
    const std::string cause = "the size of negative_binomial must be above 0";
    return {NotNegative(mean_, "the mean of negative_binomial"),
            {Size(), kSmallest, kInfinity, cause}};
  }

  Expr Draw(Draws& draws) const override {
    const Expr gamma = draws.Gamma(Size());
    return draws.Poisson(gamma * Ratio(mean_, Size()));
  }

  Expr LogDensity(Expr x) const override {
    return Sum({LogRisingExcess(Size(), x), -LogGamma(x + 1), TimesOrZero(x, LogOf(mean_)),
                Log1p(Ratio(mean_, Size())) * -(x + Size())});
  }

  Expr TailInside(Expr x, Tail tail) const override {
    return NegativeBinomialTail(mean_, Size(), x, tail);
  }

  Expr Quantile(Expr p, Tail tail) const override {
    return NegativeBinomialQuantile(mean_, Size(), p, tail);
  }

 private:
  Expr Size() const {
    return size_.shared() ? size_ : Select(And(Not(size_), Not(mean_)), 1, size_);
  }

  Expr mean_;
  Expr size_;
};

}  // namespace

std::vector<Family> PoissonFamilies() {
  return {{"poisson", {{{"mean"}}}, Make<Poisson>},
          {"negative_binomial", {{{"mean"}}, {{"size"}}}, Make<NegativeBinomial>, nullptr, true}};
}

}  // namespace motes
