// binomial and beta_binomial.
#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/finite_table.h"
#include "core/language/distributions/gamma_formulas.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

class Binomial : public Univariate {
 public:
  explicit Binomial(const Arguments& arguments)
      : n_(arguments[0].scalar()), p_(arguments[1].scalar()) {}

  Support support() const override { return {Support::kCounts, 0, n_}; }

  Requirements Requires(Use /*use*/) const override {
    return {Count(n_, "the n of binomial"), Probability(p_, "the p of binomial")};
  }

  Expr Draw(Draws& draws) const override { return draws.Binomial(n_, p_); }

  Expr LogDensity(Expr x) const override {
    return Sum(
        {LogChoose(n_, x), TimesOrZero(x, LogOf(p_)), TimesOrZero(n_ - x, LogComplement(p_))});
  }

  Expr TailInside(Expr x, Tail tail) const override { return BinomialTail(n_, p_, x, tail); }
  Expr Quantile(Expr p, Tail tail) const override { return BinomialQuantile(n_, p_, p, tail); }

 private:
  Expr n_;
  Expr p_;
};

class BetaBinomial : public Univariate {
 public:
  explicit BetaBinomial(const Arguments& arguments)
      : n_(arguments[0].scalar()), a_(arguments[1].scalar()), b_(arguments[2].scalar()) {}

  Support support() const override { return {Support::kCounts, 0, n_}; }

  Requirements Requires(Use /*use*/) const override {
    return {Count(n_, "the n of beta_binomial"), Positive(a_, "the a of beta_binomial"),
            Positive(b_, "the b of beta_binomial")};
  }

  Expr Draw(Draws& draws) const override {
    return draws.Binomial(n_, DrawDirichlet({a_, b_}, draws)[0]);
  }

  Expr LogDensity(Expr x) const override {
    return Sum(
        {LogChoose(n_, x), LogRising(a_, x), LogRising(b_, n_ - x), -LogRising(a_ + b_, n_)});
  }

  Expr TailInside(Expr x, Tail tail) const override { return TableTail(Table(), 0, x, tail); }
  Expr Quantile(Expr p, Tail tail) const override { return TableQuantile(Table(), 0, p, tail); }

 private:
  std::vector<Expr> Table() const {
    if (!And(n_ >= 0, n_ <= 1000).Is(1)) {
      throw NoTails{"'within' and 'cdf' need the n of beta_binomial to be a constant up to 1000"};
    }
    std::vector<Expr> table(static_cast<int>(*n_.constant()) + 1);
    for (int k = 0; k < table.size(); ++k) table[k] = Exp(LogDensity(k));
    return table;
  }

  Expr n_;
  Expr a_;
  Expr b_;
};

}  // namespace

std::vector<Family> BinomialFamilies() {
  return {{"binomial", {{{"n"}}, {{"p"}}}, Make<Binomial>},
          {"beta_binomial", {{{"n"}}, {{"a"}}, {{"b"}}}, Make<BetaBinomial>}};
}

}  // namespace motes
