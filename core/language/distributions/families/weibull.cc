// weibull.

#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"

namespace motes {
namespace {

class Weibull : public Univariate {
 public:
  explicit Weibull(const Arguments& arguments)
      : shape_(arguments[0].scalar()), scale_(arguments[1].scalar()) {}

  Support support() const override { return {Support::kClosed, 0}; }
  Requirements Requires(Use use) const override {
    return {Positive(shape_, "the shape of weibull"), Scale(scale_, "the scale of weibull", use)};
  }
  Expr Draw(Draws& draws) const override { return Quantile(draws.Uniform(), Tail::kUpper); }
  Expr LogDensity(Expr x) const override {
    return Sum({LogOf(shape_), -LogOf(scale_), TimesOrZero(shape_ - 1, Log(Ratio(x, scale_))),
                -Hazard(x)});
  }
  Expr TailInside(Expr x, Tail tail) const override {
    return tail == Tail::kLower ? -Expm1(-Hazard(x)) : Exp(-Hazard(x));
  }
  Expr Quantile(Expr p, Tail tail) const override {
    return scale_ * Exp(Ratio(Log(-(tail == Tail::kLower ? LogComplement(p) : LogOf(p))), shape_));
  }

 private:
  // The cumulative hazard.
  Expr Hazard(Expr x) const { return Exp(shape_ * Log(Ratio(x, scale_))); }

  Expr shape_;
  Expr scale_;
};

}  // namespace

std::vector<Family> WeibullFamilies() {
  return {{"weibull", {{{"shape"}}, {{"scale"}}}, Make<Weibull>, nullptr, true}};
}

}  // namespace motes
