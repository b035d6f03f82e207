// bernoulli and categorical.
#include <algorithm>
#include <optional>

#include "core/language/algebra/log_domain.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/finite_table.h"

namespace motes {
namespace {

class Bernoulli : public Univariate {
 public:
  explicit Bernoulli(const Arguments& arguments) : p_(arguments[0].scalar()) {}

  Support support() const override { return {Support::kLabels, 0, 1}; }

  Requirements Requires(Use /*use*/) const override {
    return {Probability(p_, "the p of bernoulli")};
  }

  Expr Draw(Draws& draws) const override { return draws.Uniform() < p_; }
  Expr LogDensity(Expr x) const override {
    const std::optional<Expr> log_failure = LogComplementFromForm(p_);
    return log_failure ? Select(x, LogOf(p_), *log_failure) : Log(Select(x, p_, 1 - p_));
  }
  Expr TailInside(Expr x, Tail tail) const override { return TableTail({1 - p_, p_}, 0, x, tail); }
  Expr Quantile(Expr p, Tail tail) const override {
    return TableQuantile({1 - p_, p_}, 0, p, tail);
  }

 private:
  Expr p_;
};

class Categorical : public Univariate {
 public:
  explicit Categorical(const Arguments& arguments) : p_(arguments[0].value.elements) {}

  Support support() const override { return {Support::kLabels, 1, static_cast<double>(p_.size())}; }

  Requirements Requires(Use /*use*/) const override {
    return Simplex(p_, "the probabilities of categorical");
  }

  Expr Draw(Draws& draws) const override { return Quantile(draws.Uniform(), Tail::kLower); }

  Expr LogDensity(Expr x) const override {
    const bool in_logs = std::ranges::any_of(p_, [](Expr p) { return LogFromForm(p).has_value(); });
    const auto entry = [&](int k) { return in_logs ? LogOf(p_[k]) : p_[k]; };
    Expr chosen = entry(0);
    for (int k = 1; k < p_.size(); ++k) {
      const Expr candidate = entry(k);
      chosen = Select(Equal(x, k + 1), candidate, chosen);
    }
    return in_logs ? chosen : Log(chosen);
  }

  Expr TailInside(Expr x, Tail tail) const override { return TableTail(p_, 1, x, tail); }
  Expr Quantile(Expr p, Tail tail) const override { return TableQuantile(p_, 1, p, tail); }

 private:
  std::vector<Expr> p_;
};

}  // namespace

std::vector<Family> CategoricalFamilies() {
  return {{"bernoulli", {{{"p"}}}, Make<Bernoulli>},
          {"categorical", {{{"p"}, 1}}, Make<Categorical>}};
}

}  // namespace motes
