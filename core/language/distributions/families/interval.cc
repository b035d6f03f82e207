// uniform and beta.
#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/gamma_formulas.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

class Uniform : public Univariate {
 public:
  explicit Uniform(const Arguments& arguments)
      : low_(arguments[0].scalar()), high_(arguments[1].scalar()), width_(high_ - low_) {}

  Support support() const override { return {Support::kClosed, low_, high_}; }

  Requirements Requires(Use use) const override {
    return {Scale(width_, "the width of uniform, high - low,", use)};
  }

  Expr Draw(Draws& draws) const override { return Quantile(draws.Uniform(), Tail::kLower); }
  Expr LogDensity(Expr /*x*/) const override { return -Log(width_); }

  Expr TailInside(Expr x, Tail tail) const override {
    return (tail == Tail::kLower ? x - low_ : high_ - x) / width_;
  }

  Expr Quantile(Expr p, Tail tail) const override {
    return tail == Tail::kLower ? low_ + p * width_ : high_ - p * width_;
  }

 private:
  Expr low_;
  Expr high_;
  Expr width_;
};

class Beta : public Univariate {
 public:
  explicit Beta(const Arguments& arguments)
      : a_(arguments[0].scalar()), b_(arguments[1].scalar()) {}

  Support support() const override { return {Support::kClosed, 0, 1}; }

  Requirements Requires(Use /*use*/) const override {
    return {Positive(a_, "the a of beta"), Positive(b_, "the b of beta")};
  }

  Expr Draw(Draws& draws) const override { return DrawDirichlet({a_, b_}, draws)[0]; }

  Expr LogDensity(Expr x) const override {
    return Sum({LogGamma(a_ + b_), -LogGamma(a_), -LogGamma(b_), TimesOrZero(a_ - 1, LogOf(x)),
                TimesOrZero(b_ - 1, LogComplement(x))});
  }

  Expr TailInside(Expr x, Tail tail) const override { return BetaTail(a_, b_, x, tail); }
  Expr Quantile(Expr p, Tail tail) const override { return BetaQuantile(a_, b_, p, tail); }

 private:
  Expr a_;
  Expr b_;
};

}  // namespace

std::vector<Family> IntervalFamilies() {
  return {{"uniform", {{{"low"}}, {{"high"}}}, Make<Uniform>},
          {"beta", {{{"a"}}, {{"b"}}}, Make<Beta>}};
}

}  // namespace motes
