#include "core/language/algebra/elementary.h"

#include <array>
#include <cmath>
#include <numbers>

namespace motes {
namespace {

template <Op kOp>
Expr Primitive(Expr x) {
  return Unary(kOp, x);
}

// For functions that have no vector kernel.
template <double (*kFunction)(double)>
Expr Scalar(Expr x) {
  return Call([](double a, double, double) { return kFunction(a); }, x);
}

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

Expr Softplus(Expr x) {
  const Expr positive = Max(x, 0);
  return positive + Log1p(Exp(-Abs(x)));
}

Expr Atan2(Expr y, Expr x) {
  return Call([](double a, double b, double) { return std::atan2(a, b); }, y, x);
}

constexpr bool kPartial = true;

constexpr auto kFunctions = std::to_array<ElementaryFunction>({
    {"exp", Exp},
    {"expm1", Expm1},
    {"log", Log, nullptr, kPartial},
    {"log1p", Log1p, nullptr, kPartial},
    {"log2", Scalar<std::log2>, nullptr, kPartial},
    {"log10", Scalar<std::log10>, nullptr, kPartial},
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
    {"asin", Scalar<std::asin>, nullptr, kPartial},
    {"acos", Scalar<std::acos>, nullptr, kPartial},
    {"atan", Scalar<std::atan>},
    {"sinh", Sinh},
    {"cosh", Cosh},
    {"tanh", Primitive<Op::kTanh>},
    {"asinh", Scalar<std::asinh>},
    {"acosh", Scalar<std::acosh>, nullptr, kPartial},
    {"atanh", Scalar<std::atanh>, nullptr, kPartial},
    {"erf", Scalar<std::erf>},
    {"erfc", Scalar<std::erfc>},
    {"lgamma", LogGamma},
    {"logit", [](Expr p) { return Log(p / (1 - p)); }, nullptr, kPartial},
    {"inv_logit", [](Expr x) { return 1 / (1 + Exp(-x)); }},
    {"cloglog", [](Expr p) { return Log(-Log1p(-p)); }, nullptr, kPartial},
    {"inv_cloglog", [](Expr x) { return -Expm1(-Exp(x)); }},
    {"log1p_exp", Softplus},
    {"is_missing", [](Expr x) { return Not(IsPresent(x)); }},
    {"pow", nullptr, [](Expr a, Expr b) { return Binary(Op::kPower, a, b); }, kPartial},
    {"atan2", nullptr, Atan2},
    {"hypot", nullptr, [](Expr a, Expr b) { return Sqrt(a * a + b * b); }},
});

}  // namespace

std::span<const ElementaryFunction> ElementaryFunctions() { return kFunctions; }

}  // namespace motes
