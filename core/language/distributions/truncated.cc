// `within (low, high)`. Its formulas work on the logarithm of whichever tail holds the interval, so
// that one far from the centre loses no precision. Draws invert that tail.
#include <cmath>
#include <utility>

#include "core/language/algebra/log_domain.h"
#include "core/language/distributions/distribution.h"

namespace motes {
namespace {

// A log density is the difference of two logarithms of about this size, whose rounding would show.
constexpr double kLeastLogMass = -1e11;

// An interval with less than this share of its tail is measured by its density instead.
constexpr double kNarrowShare = 1e-5;

class Truncated : public Univariate {
 public:
  Truncated(std::unique_ptr<Univariate> base, Expr low, Expr high)
      : base_(std::move(base)), support_(base_->support()) {
    if (support_.atoms)
      throw NoTails{
          "'within' cannot follow 'censored' or a mixture with point(); put it on the distribution "
          "itself"};
    support_.lenient = false;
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
                                          : LogTail(before_, Tail::kLower) > std::log(0.5);
    log_mass_ = LogBetween(before_, high_);
    if (!support_.whole() && !low.Is(-kInfinity) && !high.Is(kInfinity)) MeasureIfNarrow();
  }

  Support support() const override { return support_; }

  Requirements Requires(Use use) const override {
    Requirements requirements = base_->Requires(use);
    for (Requirement& requirement : requirements) requirement.shows_in_density = false;
    requirements.push_back({log_mass_, kLeastLogMass, kInfinity,
                            "the bounds of 'within' must enclose some probability, and not lie so "
                            "far out that rounding hides it"});
    return requirements;
  }

  Expr Draw(Draws& draws) const override { return Quantile(draws.Uniform(), Tail::kLower); }

  Expr LogDensity(Expr x) const override { return base_->LogDensity(x) - log_mass_; }

  Expr TailInside(Expr x, Tail tail) const override {
    return Exp((tail == Tail::kLower ? LogBetween(before_, x) : LogBetween(x, high_)) - log_mass_);
  }

  Expr Quantile(Expr p, Tail tail) const override {
    const auto invert = [&](Expr edge, Tail side) {
      const Expr log_share = (side == tail ? LogOf(p) : LogComplement(p)) + log_mass_;
      const Expr log_level = LogAddExp(LogTail(edge, side), log_share);
      return base_->Quantile(Exp(Min(log_level, -0x1p-53)), side);
    };
    const Expr from_above = invert(high_, Tail::kUpper);
    Expr x = Select(in_upper_tail_, from_above, invert(before_, Tail::kLower));
    if (!narrow_.Is(0)) {
      const Expr share = tail == Tail::kLower ? p : 1 - p;
      x = Select(narrow_, support_.lower + share * (support_.upper - support_.lower), x);
    }
    return Min(Max(x, support_.lower), support_.upper);
  }

 private:
  Expr LogTail(Expr x, Tail tail) const { return LogOf(base_->TailProbability(x, tail)); }

  // log P(a < X <= b) under the base.
  Expr LogBetween(Expr a, Expr b) const {
    const auto change = [&](Expr from, Expr to, Tail tail) {
      const Expr start = LogTail(from, tail);
      return LogSubtractExp(LogTail(to, tail), start);
    };
    const Expr upper = change(b, a, Tail::kUpper);
    return Select(in_upper_tail_, upper, change(a, b, Tail::kLower));
  }

  // Where the two tails all but cancel and the density is all but flat, as under a very vague
  // prior, the mass is the width times the density in the middle.
  void MeasureIfNarrow() {
    const Expr width = support_.upper - support_.lower;
    const auto log_density = [&](double share) {
      return base_->LogDensity(support_.lower + width * share);
    };
    const Expr first = log_density(0.01), last = log_density(0.99);
    const Expr by_density = Log(width) + log_density(0.5);
    const Expr beyond = LogTail(before_, Tail::kUpper);
    const Expr log_tail = Select(in_upper_tail_, beyond, LogTail(high_, Tail::kLower));
    const Expr flat = Abs(last - first) < kNarrowShare;
    narrow_ = And(flat, by_density - log_tail < std::log(kNarrowShare));
    log_mass_ = Select(narrow_, by_density, log_mass_);
  }

  std::unique_ptr<Univariate> base_;
  Support support_;
  Expr before_;  // the interval is before_ < x <= high_
  Expr high_;
  Expr in_upper_tail_;
  Expr narrow_ = 0;
  Expr log_mass_;
};

}  // namespace

std::unique_ptr<Univariate> Truncate(std::unique_ptr<Univariate> base, Expr low, Expr high) {
  return std::make_unique<Truncated>(std::move(base), low, high);
}

}  // namespace motes
