// Cubic B-splines on equally spaced knots.

#include <array>

#include "absl/strings/str_cat.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/vector_functions.h"

namespace motes {
namespace {

// At this distance from its peak, in the spacing of the knots.
Expr CubicBSpline(Expr distance) {
  const auto cube = [](Expr x) { return x * x * x; };
  const Expr outer = cube(Max(2 - distance, 0));
  return (outer - cube(Max(1 - distance, 0)) * 4) / 6;
}

int CountOf(const Invocation& in, int least) {
  const Expression& given = in.call.operands.back();
  const int count = EvaluateWhole(in.scope, given, "the number of splines");
  if (count < least)
    in.scope.Fail(given.span, absl::StrCat(in.call.text, " needs at least ", least, " splines"));
  return count;
}

// A vector for each element of the first argument.
template <typename Spline>
Value Basis(const Invocation& in, int count, const Spline& spline) {
  Value basis(in.arguments[0].shape, {});
  basis.shape.push_back(count);
  in.scope.unit().Allot(basis.shape, in.call.span);
  for (const Expr x : in.arguments[0].elements) {
    for (int k = 0; k < count; ++k) basis.elements.push_back(spline(x, k));
  }
  return basis;
}

// Beyond the ends, each keeps the value that it has there, so that they still add up to 1.
Value Bounded(const Invocation& in) {
  const int count = CountOf(in, 4);
  const Expr low = EvaluateScalar(in.scope, in.call.operands[1], "the lower end of bspline");
  const Expr width =
      EvaluateScalar(in.scope, in.call.operands[2], "the upper end of bspline") - low;
  in.scope.code().Require(Positive(width, "the width of bspline, high - low,"), in.call.span);
  return Basis(in, count, [&](Expr x, int k) {
    return CubicBSpline(Abs(Min(Max((x - low) / width, 0), 1) * (count - 3) - (k - 1)));
  });
}

Value Periodic(const Invocation& in) {
  const int count = CountOf(in, 2);
  const Expr period =
      EvaluateScalar(in.scope, in.call.operands[1], "the period of periodic_bspline");
  in.scope.code().Require(Positive(period, "the period of periodic_bspline"), in.call.span);
  return Basis(in, count, [&](Expr x, int k) {
    const Expr along = Binary(Op::kModulo, x / period * count - k, count);
    if (count >= 4) return CubicBSpline(Min(along, count - along));
    const Expr rising = CubicBSpline(count - along);
    return rising + CubicBSpline(along);
  });
}

constexpr auto kFunctions = std::to_array<VectorFunction>({
    {"bspline", Bounded, 4, 4},
    {"periodic_bspline", Periodic, 3, 3},
});

}  // namespace

std::span<const VectorFunction> SplineFunctions() { return kFunctions; }

}  // namespace motes
