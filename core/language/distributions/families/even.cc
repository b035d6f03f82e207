// discrete_uniform and point, which give the same mass to each of their values.

#include "core/language/distributions/family.h"

namespace motes {
namespace {

class DiscreteUniform : public Univariate {
 public:
  explicit DiscreteUniform(const Arguments& arguments)
      : low_(arguments[0].scalar()), high_(arguments[1].scalar()), count_(high_ - low_ + 1) {}

  Support support() const override { return {Support::kCounts, low_, high_}; }
  Requirements Requires(Use /*use*/) const override {
    return {{Select(And(IsWhole(low_), IsWhole(high_)), count_, 0), 1, 0x1p52,
             "the bounds of discrete_uniform must be whole numbers, with the lower one first"}};
  }
  Expr Draw(Draws& draws) const override { return low_ + Floor(draws.Uniform() * count_); }
  Expr LogDensity(Expr /*x*/) const override { return -Log(count_); }
  Expr TailInside(Expr x, Tail tail) const override {
    return (tail == Tail::kLower ? x - low_ + 1 : high_ - x) / count_;
  }
  // A level that a tail meets exactly may differ from it by rounding.
  Expr Quantile(Expr p, Tail tail) const override {
    if (tail == Tail::kLower) return low_ + Max(Ceil(p * count_ * (1 - 1e-14)) - 1, 0);
    return Max(high_ - Floor(p * count_ * (1 + 1e-14)), low_);
  }

 private:
  Expr low_, high_, count_;
};

class Point : public Univariate {
 public:
  explicit Point(const Arguments& arguments) : value_(arguments[0].scalar()) {}

  Support support() const override {
    const bool whole = IsWhole(value_).Is(1);
    return {whole ? Support::kCounts : Support::kClosed, value_, value_, !whole};
  }
  Requirements Requires(Use /*use*/) const override {
    return {Finite(value_, "the value of point")};
  }
  Expr Draw(Draws& /*draws*/) const override { return value_; }
  Expr LogDensity(Expr /*x*/) const override { return 0; }
  Expr IsAtom(Expr x) const override { return Equal(x, value_); }
  Expr TailInside(Expr x, Tail tail) const override {
    return tail == Tail::kLower ? x >= value_ : x < value_;
  }
  Expr Quantile(Expr /*p*/, Tail /*tail*/) const override { return value_; }

 private:
  Expr value_;
};

}  // namespace

std::vector<Family> EvenFamilies() {
  return {{"discrete_uniform", {{{"low"}}, {{"high"}}}, Make<DiscreteUniform>},
          {"point", {{{"value"}}}, Make<Point>}};
}

}  // namespace motes
