// `rounded` and `censored (low, high)`: distributions of what is recorded of a value.

#include <memory>
#include <utility>

#include "core/language/algebra/log_domain.h"
#include "core/language/distributions/distribution.h"

namespace motes {
namespace {

class Rounded final : public Univariate {
 public:
  explicit Rounded(std::unique_ptr<Univariate> base) : base_(std::move(base)) {}

  Support support() const override {
    const Support range = base_->support();
    return {Support::kCounts, Nearest(range.lower), Nearest(range.upper), false, range.lenient};
  }
  // With a scale of 0, one whole number has all the mass.
  Requirements Requires(Use /*use*/) const override {
    Requirements requirements = base_->Requires(Use::kDraw);
    for (Requirement& requirement : requirements) requirement.shows_in_density = false;
    return requirements;
  }
  Expr Draw(Draws& draws) const override { return Nearest(base_->Draw(draws)); }
  Expr LogDensity(Expr x) const override {
    const Support range = support();
    if (range.lenient) x = Min(Max(x, range.lower), range.upper);
    return base_->LogMassBetween(x - 0.5, x + 0.5);
  }
  Expr TailInside(Expr x, Tail tail) const override {
    return base_->TailProbability(x + 0.5, tail);
  }
  Expr Quantile(Expr p, Tail tail) const override { return Nearest(base_->Quantile(p, tail)); }

 private:
  static Expr Nearest(Expr x) { return Ceil(x - 0.5); }

  std::unique_ptr<Univariate> base_;
};

class Censored final : public Univariate {
 public:
  Censored(std::unique_ptr<Univariate> base, Expr low, Expr high)
      : base_(std::move(base)),
        whole_(base_->support().whole()),
        low_(whole_ ? Floor(low) : low),
        high_(whole_ ? Ceil(high) : high) {}

  Support support() const override {
    const Support range = base_->support();
    return {whole_ ? Support::kCounts : Support::kClosed, Clamp(range.lower), Clamp(range.upper),
            !whole_, true};
  }
  Requirements Requires(Use use) const override {
    Requirements requirements = base_->Requires(use);
    for (Requirement& requirement : requirements) requirement.shows_in_density = false;
    requirements.push_back(
        {low_ < high_, 1, 1, "the lower bound of 'censored' must be below the upper"});
    return requirements;
  }
  Expr Draw(Draws& draws) const override { return Clamp(base_->Draw(draws)); }
  Expr LogDensity(Expr x) const override {
    const Expr present = 1;
    Expr log_density = base_->JointLogDensity({&x, 1}, {&present, 1});
    if (!high_.Is(kInfinity)) {
      const Expr tail = base_->TailProbability(whole_ ? high_ - 1 : high_, Tail::kUpper);
      log_density = Select(x >= high_, LogOf(tail), log_density);
    }
    if (low_.Is(-kInfinity)) return log_density;
    return Select(x <= low_, LogOf(base_->TailProbability(low_, Tail::kLower)), log_density);
  }
  Expr IsAtom(Expr x) const override { return Or(Or(x <= low_, x >= high_), base_->IsAtom(x)); }
  Expr TailInside(Expr x, Tail tail) const override { return base_->TailProbability(x, tail); }
  Expr Quantile(Expr p, Tail tail) const override { return Clamp(base_->Quantile(p, tail)); }

 private:
  Expr Clamp(Expr x) const {
    if (!low_.Is(-kInfinity)) x = Max(x, low_);
    return high_.Is(kInfinity) ? x : Min(x, high_);
  }

  std::unique_ptr<Univariate> base_;
  bool whole_;
  Expr low_, high_;
};

}  // namespace

std::unique_ptr<Univariate> Round(std::unique_ptr<Univariate> base) {
  if (base->support().whole()) return base;
  return std::make_unique<Rounded>(std::move(base));
}

std::unique_ptr<Univariate> Censor(std::unique_ptr<Univariate> base, Expr low, Expr high) {
  return std::make_unique<Censored>(std::move(base), low, high);
}

}  // namespace motes
