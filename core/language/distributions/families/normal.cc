// normal and lognormal.
#include <numbers>
#include <utility>

#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

class Normal : public Univariate {
 public:
  explicit Normal(const Arguments& arguments, std::string family = "normal")
      : mean_(Regroup(arguments[0].scalar())),
        spread_(arguments[1].scalar()),
        by_variance_(arguments[1].name == "variance"),
        mean_name_("the " + arguments[0].name + " of " + family),
        spread_name_("the " + arguments[1].name + " of " + std::move(family)) {}

  Support support() const override { return {}; }

  Requirements Requires(Use use) const override {
    Requirements requirements = {Scale(spread_, spread_name_, use), Finite(mean_, mean_name_)};
    for (Requirement& requirement : requirements) requirement.shows_in_density = true;
    return requirements;
  }

  NormalMoments AsNormal(std::span<const Expr> /*x*/) const override {
    return {{mean_}, {by_variance_ ? spread_ : spread_ * Abs(spread_)}};
  }

  Expr Draw(Draws& draws) const override { return Accumulate(mean_, draws.Normal() * Sd()); }

  Expr LogDensity(Expr x) const override {
    const Expr constant = -0.5 * Log(2 * std::numbers::pi);
    if (!by_variance_) return Sum({constant, -LogOf(spread_), Square(Standardize(x)) * -0.5});
    const Expr square = Square(x - mean_);
    const Expr quadratic =
        spread_.shared() ? square * (-0.5 / spread_) : Ratio(square, spread_) * -0.5;
    return Sum({constant, LogOf(spread_) * -0.5, quadratic});
  }

  Expr TailInside(Expr x, Tail tail) const override { return NormalTail(Standardize(x), tail); }

  // An interval above the mean has the mass of its mirror image, so one tail serves.
  Expr LogMassBetween(Expr a, Expr b) const override {
    const Expr from = Standardize(a), to = Standardize(b), above = from > 0;
    // A constant tail keeps its logarithm only by way of TailProbability.
    if (from.constant() || to.constant()) return Univariate::LogMassBetween(a, b);
    const Expr larger = LogOf(NormalTail(Select(above, -from, to), Tail::kLower));
    return LogSubtractExp(larger, LogOf(NormalTail(Select(above, -to, from), Tail::kLower)));
  }
  Expr Quantile(Expr p, Tail tail) const override { return mean_ + Sd() * NormalQuantile(p, tail); }

 private:
  Expr Sd() const { return by_variance_ ? Sqrt(spread_) : spread_; }
  Expr Standardize(Expr x) const { return Ratio(x - mean_, Sd()); }

  Expr mean_;
  Expr spread_;
  bool by_variance_;
  std::string mean_name_;
  std::string spread_name_;
};

class Lognormal : public Univariate {
 public:
  explicit Lognormal(const Arguments& arguments) : log_(arguments, "lognormal") {}

  Support support() const override { return {Support::kOpen, 0}; }
  Requirements Requires(Use use) const override { return log_.Requires(use); }
  Expr Draw(Draws& draws) const override { return Exp(log_.Draw(draws)); }
  Expr LogDensity(Expr x) const override { return log_.LogDensity(Log(x)) - Log(x); }
  Expr TailInside(Expr x, Tail tail) const override { return log_.TailInside(Log(x), tail); }
  Expr Quantile(Expr p, Tail tail) const override { return Exp(log_.Quantile(p, tail)); }

 private:
  Normal log_;
};

}  // namespace

std::vector<Family> NormalFamilies() {
  return {{"normal", {{{"mean"}}, {{"sd", "variance"}}}, Make<Normal>},
          {"lognormal", {{{"meanlog"}}, {{"sdlog"}}}, Make<Lognormal>}};
}

}  // namespace motes
