// student_t, cauchy and laplace: a standard form, symmetric about 0, with a location and a scale.
#include <numbers>
#include <utility>

#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"
#include "core/language/distributions/gamma_formulas.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

using std::numbers::pi;

class LocationScale : public Univariate {
 public:
  // The location and the scale are the last two arguments.
  LocationScale(const Arguments& arguments, std::string family)
      : location_(Regroup(arguments[arguments.size() - 2].scalar())),
        scale_(arguments.back().scalar()),
        family_(std::move(family)) {}

  Support support() const final { return {}; }

  Requirements Requires(Use use) const override {
    return {Scale(scale_, "the scale of " + family_, use),
            Finite(location_, "the location of " + family_)};
  }

  Expr Draw(Draws& draws) const final { return location_ + scale_ * StandardDraw(draws); }

  Expr LogDensity(Expr x) const final {
    return Sum({LogConstant(), -LogOf(scale_), LogKernel(Ratio(x - location_, scale_))});
  }

  Expr TailInside(Expr x, Tail tail) const final {
    return StandardCdf(Reflect(Ratio(x - location_, scale_), tail));
  }

  Expr Quantile(Expr p, Tail tail) const final {
    return location_ + scale_ * Reflect(StandardQuantile(p), tail);
  }

 private:
  virtual Expr LogConstant() const = 0;
  virtual Expr LogKernel(Expr z) const = 0;
  virtual Expr StandardCdf(Expr z) const = 0;
  virtual Expr StandardQuantile(Expr p) const = 0;
  virtual Expr StandardDraw(Draws& draws) const { return StandardQuantile(draws.Uniform()); }

  Expr location_;
  Expr scale_;
  std::string family_;
};

class StudentT : public LocationScale {
 public:
  explicit StudentT(const Arguments& arguments)
      : LocationScale(arguments, "student_t"), df_(arguments[0].scalar()) {}

  Requirements Requires(Use use) const override {
    Requirements requirements = LocationScale::Requires(use);
    requirements.push_back(Positive(df_, "the df of student_t"));
    return requirements;
  }

 private:
  Expr LogConstant() const override { return LogRisingExcess(df_ / 2, 0.5) - 0.5 * Log(2 * pi); }
  Expr LogKernel(Expr z) const override { return Log1p(Ratio(z * z, df_)) * ((df_ + 1) * -0.5); }
  Expr StandardCdf(Expr z) const override { return StudentCdf(df_, z); }
  Expr StandardQuantile(Expr p) const override { return StudentQuantile(df_, p); }

  Expr StandardDraw(Draws& draws) const override {
    const Expr z = draws.Normal();
    return z * Sqrt(df_ / 2 / Max(draws.Gamma(df_ / 2), kSmallest));
  }

  Expr df_;
};

class Cauchy : public LocationScale {
 public:
  explicit Cauchy(const Arguments& arguments) : LocationScale(arguments, "cauchy") {}

 private:
  Expr LogConstant() const override { return -Log(pi); }
  Expr LogKernel(Expr z) const override { return -Log1p(z * z); }

  Expr StandardCdf(Expr z) const override { return StudentCdf(1, z); }

  Expr StandardQuantile(Expr p) const override {
    const Expr cosine = Unary(Op::kCos, p * pi);
    return -cosine / Unary(Op::kSin, p * pi);
  }
};

class Laplace : public LocationScale {
 public:
  explicit Laplace(const Arguments& arguments) : LocationScale(arguments, "laplace") {}

 private:
  Expr LogConstant() const override { return -Log(2); }
  Expr LogKernel(Expr z) const override { return -Abs(z); }

  Expr StandardCdf(Expr z) const override {
    const Expr beyond = Exp(-Abs(z)) * 0.5;
    return Select(z < 0, beyond, 1 - beyond);
  }

  Expr StandardQuantile(Expr p) const override {
    const std::optional<Expr> log = LogFromForm(p);
    const Expr left = log ? Min(*log, LogComplement(p)) + Log(2) : Log(Min(p, 1 - p) * 2);
    return Select(p < 0.5, left, -left);
  }
};

}  // namespace

std::vector<Family> HeavyTailedFamilies() {
  return {{"student_t", {{{"df"}}, {{"location"}}, {{"scale"}}}, Make<StudentT>},
          {"cauchy", {{{"location"}}, {{"scale"}}}, Make<Cauchy>},
          {"laplace", {{{"location"}}, {{"scale"}}}, Make<Laplace>}};
}

}  // namespace motes
