#include "core/language/algebra/elementary.h"

#include <array>
#include <cmath>
#include <numbers>

#include "core/language/algebra/log_domain.h"
#include "core/language/distributions/special_functions.h"

namespace motes {
namespace {

template <Op kOp>
Expr Primitive(Expr x) {
  return Unary(kOp, x);
}

// A function that is no primitive operation, and its derivative.
template <double (*kFunction)(double), Expr (*kDerivative)(Expr),
          VectorCode kCode = VectorCode::kNone>
Expr Scalar(Expr x) {
  static constexpr ScalarFunction kScalar = {
      .evaluate = [](double a, double, double) { return kFunction(a); },
      .partial = [](Expr call, int) { return kDerivative(call.arg(0)); },
      .vector_code = kCode};
  return Call(kScalar, x);
}

Expr Log2Slope(Expr x) { return std::numbers::log2e / x; }
Expr Log10Slope(Expr x) { return std::numbers::log10e / x; }
Expr AtanSlope(Expr x) { return 1 / (x * x + 1); }
Expr AtanhSlope(Expr x) {
  const Expr below = 1 - x;
  return 1 / (below * (x + 1));
}
Expr AsinSlope(Expr x) { return Sqrt(AtanhSlope(x)); }
Expr AcosSlope(Expr x) { return -AsinSlope(x); }
Expr AsinhSlope(Expr x) { return Sqrt(AtanSlope(x)); }
Expr AcoshSlope(Expr x) { return Sqrt(-AtanhSlope(x)); }
Expr ErfSlope(Expr x) { return Exp(-(x * x)) * (2 * std::numbers::inv_sqrtpi); }

Expr Erfc(Expr x) { return NormalTail(x * std::numbers::sqrt2, Tail::kUpper) * 2; }

// The probability `p`. If `x` is a constant, the result also carries its log odds, log_odds(x).
Expr WithLogOdds(Expr p, Expr x, Expr (*log_odds)(Expr)) {
  return x.constant() ? Expr::Probability(*p.constant(), *log_odds(x).constant()) : p;
}

Expr Exponential(Expr x) {
  return WithLogOdds(Exp(x), x, [](Expr u) { return u - Log1mExp(u); });
}

Expr InverseLogit(Expr x) {
  return WithLogOdds(1 / (1 + Exp(-x)), x, [](Expr u) { return u; });
}

Expr InverseCloglog(Expr x) {
  return WithLogOdds(-Expm1(-Exp(x)), x,
                     [](Expr u) { return Select(u < -100, u, Exp(u) + Log1mExp(-Exp(u))); });
}

Expr Logarithm(Expr x) {
  const std::optional<Expr> log = LogFromForm(x);
  return log ? *log : Log(x);
}

Expr LogOnePlus(Expr x) {
  if (x.op() == Op::kExp) return Log1pExp(x.arg(0));
  return x.op() == Op::kMultiply && x.arg(1).Is(-1) ? LogComplement(x.arg(0)) : Log1p(x);
}

Expr Logit(Expr p) { return LogFromForm(p) ? LogOdds(p) : Log(p / (1 - p)); }

Expr Sign(Expr x) { return Select(x > 0, 1, Select(x < 0, -1, x)); }
Expr Truncate(Expr x) { return Select(x < 0, Ceil(x), Floor(x)); }

// Halves go away from 0. floor(x + 0.5) would round the number just below a half up.
Expr Round(Expr x) {
  const Expr down = Floor(x);
  return down + Select(x<0, x - down> 0.5, x - down >= 0.5);
}

Expr Tan(Expr x) {
  const Expr sine = Unary(Op::kSin, x);
  return sine / Unary(Op::kCos, x);
}

Expr Sinh(Expr x) {
  const Expr rising = Expm1(x);
  return (rising - Expm1(-x)) * 0.5;
}

Expr Cosh(Expr x) {
  const Expr rising = Exp(x);
  return (rising + 1 / rising) * 0.5;
}

Expr Atan2(Expr y, Expr x) {
  static constexpr ScalarFunction kAtan2 = {
      .evaluate = [](double a, double b, double) { return std::atan2(a, b); },
      .partial =
          [](Expr call, int place) {
            const Expr rise = call.arg(0), run = call.arg(1), squared_rise = rise * rise;
            const Expr squared_radius = squared_rise + run * run;
            return (place == 0 ? run : -rise) / squared_radius;
          },
      .vector_code = VectorCode::kAtan2};
  return Call(kAtan2, y, x);
}

constexpr bool kPartial = true;

constexpr auto kFunctions = std::to_array<ElementaryFunction>({
    {"exp", Exponential},
    {"expm1", Expm1},
    {"log", Logarithm, nullptr, kPartial},
    {"log1p", LogOnePlus, nullptr, kPartial},
    {"log2", Scalar<std::log2, Log2Slope>, nullptr, kPartial},
    {"log10", Scalar<std::log10, Log10Slope>, nullptr, kPartial},
    {"sqrt", Sqrt, nullptr, kPartial},
    {"square", Square},
    {"abs", Abs},
    {"sign", Sign},
    {"floor", Floor},
    {"ceil", Ceil},
    {"round", Round},
    {"trunc", Truncate},
    {"sin", Primitive<Op::kSin>},
    {"cos", Primitive<Op::kCos>},
    {"tan", Tan},
    {"asin", Scalar<std::asin, AsinSlope>, nullptr, kPartial},
    {"acos", Scalar<std::acos, AcosSlope>, nullptr, kPartial},
    {"atan", [](Expr x) { return Atan2(x, 1); }},
    {"sinh", Sinh},
    {"cosh", Cosh},
    {"tanh", Primitive<Op::kTanh>},
    {"asinh", Scalar<std::asinh, AsinhSlope>},
    {"acosh", Scalar<std::acosh, AcoshSlope>, nullptr, kPartial},
    {"atanh", Scalar<std::atanh, AtanhSlope>, nullptr, kPartial},
    {"erf", Scalar<std::erf, ErfSlope, VectorCode::kErf>},
    {"erfc", Erfc},
    {"lgamma", LogGamma},
    {"logit", Logit, nullptr, kPartial},
    {"inv_logit", InverseLogit},
    {"cloglog", [](Expr p) { return Log(-LogComplement(p)); }, nullptr, kPartial},
    {"inv_cloglog", InverseCloglog},
    {"log1p_exp", Log1pExp},
    {"is_missing", [](Expr x) { return Not(IsPresent(x)); }},
    {"pow", nullptr, [](Expr a, Expr b) { return Binary(Op::kPower, a, b); }, kPartial},
    {"atan2", nullptr, Atan2},
    {"hypot", nullptr, [](Expr a, Expr b) { return Sqrt(a * a + b * b); }},
});

}  // namespace

std::span<const ElementaryFunction> ElementaryFunctions() { return kFunctions; }

}  // namespace motes
