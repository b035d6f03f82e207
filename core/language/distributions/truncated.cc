// `within (low, high)`. Draws invert the distribution function in whichever tail holds the
// interval, so that one far from the centre loses no precision.
#include <utility>

#include "core/language/distributions/distribution.h"

namespace motes {
namespace {

class Truncated : public Univariate {
 public:
  Truncated(std::unique_ptr<Univariate> base, Expr low, Expr high)
      : base_(std::move(base)), support_(base_->support()) {
    if (support_.whole()) {
      low = Ceil(low);
      high = Floor(high);
      support_.kind = Support::kCounts;
    }
    if (!low.Is(-kInfinity)) support_.lower = Max(support_.lower, low);
    if (!high.Is(kInfinity)) support_.upper = Min(support_.upper, high);
    before_ = support_.whole() ? low - 1 : low;
    high_ = high;
    in_upper_tail_ = high.Is(kInfinity)   ? 1
                     : low.Is(-kInfinity) ? 0
                                          : base_->TailProbability(before_, Tail::kLower) > 0.5;
    mass_ = Between(before_, high_);
  }

  Support support() const override { return support_; }

  Requirements Requires(Use use) const override {
    Requirements requirements = base_->Requires(use);
    for (Requirement& requirement : requirements) requirement.shows_in_density = false;
    requirements.push_back(
        {mass_, kSmallest, kInfinity, "the bounds of 'within' must enclose some probability"});
    return requirements;
  }

  Expr Draw(Draws& draws) const override { return Quantile(draws.Uniform(), Tail::kLower); }

  Expr LogDensity(Expr x) const override { return base_->LogDensity(x) - Log(mass_); }

  Expr TailInside(Expr x, Tail tail) const override {
    return (tail == Tail::kLower ? Between(before_, x) : Between(x, high_)) / mass_;
  }

  Expr Quantile(Expr p, Tail tail) const override {
    const auto invert = [&](Expr edge, Tail side) {
      const Expr level = base_->TailProbability(edge, side) + (side == tail ? p : 1 - p) * mass_;
      return base_->Quantile(Min(level, 1 - 0x1p-53), side);
    };
    const Expr from_above = invert(high_, Tail::kUpper);
    const Expr x = Select(in_upper_tail_, from_above, invert(before_, Tail::kLower));
    return Min(Max(x, support_.lower), support_.upper);
  }

 private:
  // P(a < X <= b) under the base.
  Expr Between(Expr a, Expr b) const {
    const auto change = [&](Expr from, Expr to, Tail tail) {
      const Expr start = base_->TailProbability(from, tail);
      return base_->TailProbability(to, tail) - start;
    };
    const Expr upper = change(b, a, Tail::kUpper);
    return Select(in_upper_tail_, upper, change(a, b, Tail::kLower));
  }

  std::unique_ptr<Univariate> base_;
  Support support_;
  Expr before_;  // the interval is before_ < x <= high_
  Expr high_;
  Expr in_upper_tail_;
  Expr mass_;
};

}  // namespace

std::unique_ptr<Univariate> Truncate(std::unique_ptr<Univariate> base, Expr low, Expr high) {
  return std::make_unique<Truncated>(std::move(base), low, high);
}

}  // namespace motes
