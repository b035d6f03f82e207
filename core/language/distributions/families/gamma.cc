// gamma, exponential and inverse_gamma.
#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

// A scale, given as itself or as its reciprocal, the rate.
class RateOrScale {
 public:
  RateOrScale(const Argument& argument, const std::string& family)
      : given_(argument.scalar()),
        is_rate_(argument.name == "rate"),
        what_("the " + argument.name + " of " + family) {}

  Requirement Requires(Use use) const {
    return is_rate_ ? Positive(given_, what_) : Scale(given_, what_, use);
  }
  Expr LogRate() const { return is_rate_ ? LogOf(given_) : -LogOf(given_); }
  Expr Standardize(Expr x) const { return is_rate_ ? x * given_ : Ratio(x, given_); }
  Expr Stretch(Expr z) const { return is_rate_ ? Ratio(z, given_) : z * given_; }

 private:
  Expr given_;
  bool is_rate_;
  std::string what_;
};

class Gamma : public Univariate {
 public:
  explicit Gamma(const Arguments& arguments)
      : shape_(arguments[0].scalar()), scale_(arguments[1], "gamma") {}

  Support support() const override { return {Support::kClosed, 0}; }

  Requirements Requires(Use use) const override {
    return {Scale(shape_, "the shape of gamma", use), scale_.Requires(use)};
  }

  // A shape of 0 gives 0, as in R: the sum of no waiting times.
  Expr Draw(Draws& draws) const override {
    const Expr standard = draws.Gamma(Select(shape_, shape_, 1));
    return scale_.Stretch(Select(shape_, standard, 0));
  }

  Expr LogDensity(Expr x) const override {
    return Sum({shape_ * scale_.LogRate(), -LogGamma(shape_), TimesOrZero(shape_ - 1, Log(x)),
                -scale_.Standardize(x)});
  }

  Expr TailInside(Expr x, Tail tail) const override {
    return GammaTail(shape_, scale_.Standardize(x), tail);
  }

  Expr Quantile(Expr p, Tail tail) const override {
    return scale_.Stretch(GammaQuantile(shape_, p, tail));
  }

 private:
  Expr shape_;
  RateOrScale scale_;
};

class Exponential : public Univariate {
 public:
  explicit Exponential(const Arguments& arguments) : scale_(arguments[0], "exponential") {}

  Support support() const override { return {Support::kClosed, 0}; }
  Requirements Requires(Use use) const override { return {scale_.Requires(use)}; }
  Expr Draw(Draws& draws) const override { return Quantile(draws.Uniform(), Tail::kUpper); }
  Expr LogDensity(Expr x) const override { return Sum({scale_.LogRate(), -scale_.Standardize(x)}); }

  Expr TailInside(Expr x, Tail tail) const override {
    const Expr exponent = -scale_.Standardize(x);
    return tail == Tail::kLower ? -Expm1(exponent) : Exp(exponent);
  }

  Expr Quantile(Expr p, Tail tail) const override {
    return Regroup(scale_.Stretch(-(tail == Tail::kLower ? LogComplement(p) : LogOf(p))));
  }

 private:
  RateOrScale scale_;
};

class InverseGamma : public Univariate {
 public:
  explicit InverseGamma(const Arguments& arguments)
      : shape_(arguments[0].scalar()), scale_(arguments[1].scalar()) {}

  Support support() const override { return {Support::kOpen, 0}; }

  Requirements Requires(Use /*use*/) const override {
    return {Positive(shape_, "the shape of inverse_gamma"),
            Positive(scale_, "the scale of inverse_gamma")};
  }

  Expr Draw(Draws& draws) const override { return scale_ / draws.Gamma(shape_); }

  Expr LogDensity(Expr x) const override {
    return Sum({shape_ * LogOf(scale_), -LogGamma(shape_), (-1 - shape_) * Log(x), -(scale_ / x)});
  }

  Expr TailInside(Expr x, Tail tail) const override {
    return GammaTail(shape_, scale_ / x, Opposite(tail));
  }

  Expr Quantile(Expr p, Tail tail) const override {
    return scale_ / GammaQuantile(shape_, p, Opposite(tail));
  }

 private:
  Expr shape_;
  Expr scale_;
};

}  // namespace

std::vector<Family> GammaFamilies() {
  return {{"gamma", {{{"shape"}}, {{"rate", "scale"}}}, Make<Gamma>, nullptr, true},
          {"exponential", {{{"rate", "mean"}}}, Make<Exponential>, nullptr, true},
          {"inverse_gamma", {{{"shape"}}, {{"scale"}}}, Make<InverseGamma>, nullptr, true}};
}

}  // namespace motes
