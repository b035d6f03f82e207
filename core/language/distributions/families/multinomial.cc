// multinomial and dirichlet. The marginal of some elements pools the others in one category.
#include <numeric>

#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/gamma_formulas.h"

namespace motes {
namespace {

// The sum of the elements whose presence is `wanted`.
Expr SumWhere(std::span<const Expr> x, std::span<const Expr> present, bool wanted) {
  Expr sum = 0;
  for (size_t i = 0; i < x.size(); ++i) {
    sum = sum + (wanted ? Select(present[i], x[i], 0) : Select(present[i], 0, x[i]));
  }
  return sum;
}

class Multinomial : public Distribution {
 public:
  explicit Multinomial(const Arguments& arguments)
      : n_(arguments[0].scalar()), p_(arguments[1].value.elements) {}

  int size() const override { return p_.size(); }
  Support support() const override { return {Support::kCounts, 0, n_}; }

  Requirements Requires(Use /*use*/) const override {
    Requirements requirements = Simplex(p_, "the probabilities of multinomial");
    requirements.push_back(Count(n_, "the n of multinomial"));
    return requirements;
  }

  std::vector<Expr> DrawAll(Draws& draws) const override { return DrawMultinomial(n_, p_, draws); }

  Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> present) const override {
    const Expr rest = n_ - SumWhere(x, present, true);
    std::vector<Expr> terms = {LogGamma(n_ + 1), -LogGamma(rest + 1),
                               TimesOrZero(rest, Log(SumWhere(p_, present, false)))};
    Expr inside = 1;
    for (int i = 0; i < size(); ++i) {
      const Expr count = Select(present[i], x[i], 0);
      inside = And(inside, And(IsWhole(count), count >= 0));
      terms.insert(terms.end(), {-LogGamma(count + 1), TimesOrZero(count, LogOf(p_[i]))});
    }
    return Select(And(inside, rest >= 0), Sum(terms), -kInfinity);
  }

 private:
  Expr n_;
  std::vector<Expr> p_;
};

class Dirichlet : public Distribution {
 public:
  explicit Dirichlet(const Arguments& arguments) : alpha_(arguments[0].value.elements) {}

  int size() const override { return alpha_.size(); }
  Support support() const override { return {Support::kSimplex, 0, 1}; }

  Requirements Requires(Use /*use*/) const override {
    Requirements requirements;
    for (const Expr& alpha : alpha_)
      requirements.push_back(Positive(alpha, "each alpha of dirichlet"));
    return requirements;
  }

  std::vector<Expr> DrawAll(Draws& draws) const override { return DrawDirichlet(alpha_, draws); }

  Expr JointLogDensity(std::span<const Expr> x, std::span<const Expr> present) const override {
    // Proportions in a data file are rounded, often to three decimals.
    const double tolerance = x[0].op() == Op::kData ? 5e-4 * size() : 1e-6;
    const Expr rest = 1 - SumWhere(x, present, true);
    Expr complete = 1;
    Expr inside = rest >= -tolerance;
    std::vector<Expr> terms = {LogGamma(Sum(alpha_))};
    for (int i = 0; i < size(); ++i) {
      complete = And(complete, present[i]);
      inside = And(inside, Select(present[i], x[i] >= 0, 1));
      terms.push_back(Select(present[i], Term(alpha_[i], x[i]), 0));
    }
    const Expr pooled = Term(SumWhere(alpha_, present, false), Max(rest, 0));
    terms.push_back(Select(complete, Select(rest <= tolerance, 0, -kInfinity), pooled));
    return Select(inside, Sum(terms), -kInfinity);
  }

 private:
  static Expr Term(Expr alpha, Expr x) {
    return Sum({TimesOrZero(alpha - 1, Log(x)), -LogGamma(alpha)});
  }

  std::vector<Expr> alpha_;
};

}  // namespace

std::vector<Expr> DrawMultinomial(Expr count, const std::vector<Expr>& weights, Draws& draws) {
  std::vector<Expr> remaining(weights.size());
  std::partial_sum(weights.rbegin(), weights.rend(), remaining.rbegin());
  std::vector<Expr> parts;
  for (size_t i = 0; i + 1 < weights.size(); ++i) {
    parts.push_back(draws.Binomial(count, Select(remaining[i], weights[i] / remaining[i], 0)));
    count = count - parts.back();
  }
  parts.push_back(count);
  return parts;
}

std::vector<Family> MultinomialFamilies() {
  return {{"multinomial", {{{"n"}}, {{"p"}, 1}}, nullptr, Make<Multinomial, Distribution>},
          {"dirichlet", {{{"alpha"}, 1}}, nullptr, Make<Dirichlet, Distribution>}};
}

}  // namespace motes
