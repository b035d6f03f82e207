// The elementary functions over a block. Each function below computes the lanes that it can and
// marks them; the rare others (a negative argument of lgamma, a huge one of sin) go to Apply().
#include <cmath>
#include <limits>
#include <numbers>

#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/math_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

// A result that is right in the lanes of `covered`.
struct Partial {
  V value;
  Mask covered;
};

HWY_INLINE Partial Everywhere(V value) { return {value, hn::FirstN(D(), kLanes)}; }

HWY_INLINE Partial ExpOf(V x, V /*unused*/) { return Everywhere(Exp(x)); }

HWY_INLINE Partial LogOf(V x, V /*unused*/) { return Everywhere(Log(x)); }

HWY_INLINE Partial Expm1Of(V x, V /*unused*/) {
  // Nearly always so for the probability of an event in a short step of time.
  if (hn::AllTrue(D(), hn::Abs(x) < Splat(0.34))) return Everywhere(x * ExpSlope(x));
  const V bounded = hn::Max(x, Splat(-40));
  const V rounded = hn::MulAdd(bounded, Splat(std::numbers::log2e), Splat(kRounder));
  const V r = ReduceByLn2(bounded, rounded - Splat(kRounder));
  const V power = PowerOfTwo(rounded);
  return {hn::CopySign(hn::MulAdd(power, r * ExpSlope(r), power - Splat(1)), x), x < Splat(709)};
}

HWY_INLINE Partial TanhOf(V x, V /*unused*/) {
  const auto [t, covered] = Expm1Of(hn::Abs(x) * Splat(-2), x);
  return {hn::CopySign(t / (t + Splat(2)), x), covered};
}

HWY_INLINE Partial Log1pOf(V x, V /*unused*/) {
  const V sum = x + Splat(1);
  const V lost = x - (sum - Splat(1));
  const auto [mantissa, exponent] = SplitBinade(sum);
  const V f = hn::MulAdd(lost, PowerOfTwo(Splat(kRounder) - exponent), mantissa - Splat(1));
  return {hn::CopySign(LogOfParts(f, exponent), x), hn::And(x > Splat(-1), x < Splat(1e300))};
}

// sin(x + quarter_turns pi / 2). The reduction is Cody and Waite's: pi / 2 in parts so short that
// their products with a count below 2^20 are exact.
HWY_INLINE Partial TurnedSin(V x, uint64_t quarter_turns) {
  const V rounded = hn::MulAdd(x, Splat(2 / std::numbers::pi), Splat(kRounder));
  const V k = rounded - Splat(kRounder);
  V r = hn::NegMulAdd(k, Splat(0x1.921fb544p+0), x);
  r = hn::NegMulAdd(k, Splat(0x1.0b4611a6p-34), r);
  r = hn::NegMulAdd(k, Splat(0x1.3198a2e037073p-69), r);
  const V sin = r * Polynomial(r * r, 1.0, -0.16666666666666666, 0.008333333333330936,
                               -0.00019841269836740532, 2.7557316093198404e-06,
                               -2.5051129896450185e-08, 1.5917988979397435e-10);
  const V cos = Polynomial(r * r, 1.0, -0.5, 0.04166666666666664, -0.0013888888888880734,
                           2.480158729366189e-05, -2.7557315555381283e-07, 2.0875885001628906e-09,
                           -1.136789634714201e-11);
  const Bits quadrant = ToBits(rounded) + SplatBits(quarter_turns);
  const Mask odd = hn::RebindMask(D(), hn::TestBit(quadrant, SplatBits(1)));
  const V sign = FromBits(hn::ShiftLeft<62>(quadrant)) & Splat(-0.0);
  return {hn::IfThenElse(odd, cos, sin) ^ sign, hn::Abs(x) < Splat(1e6)};
}

HWY_INLINE Partial SinOf(V x, V /*unused*/) { return TurnedSin(x, 0); }

HWY_INLINE Partial CosOf(V x, V /*unused*/) { return TurnedSin(x, 1); }

// lgamma(2 + t) for |t| <= 1/2.
HWY_INLINE V LogGammaNearTwo(V t) {
  return t * Polynomial(t, 0.42278433509846713, 0.3224670334241132, -0.06735230105319563,
                        0.02058080842778338, -0.007385551028935545, 0.002890510330865901,
                        -0.0011927539009983087, 0.0005096695196526673, -0.00022315497746292723,
                        9.945761692157133e-05, -4.4923727564247656e-05, 2.050601970174762e-05,
                        -9.45628851510172e-06, 4.3828545383846665e-06, -1.9743106888421067e-06,
                        9.242852225162277e-07, -5.811277768921246e-07, 2.7475390051909663e-07);
}

// Steps from x to the nearest 2 + t by gamma(x + 1) = x gamma(x), which keeps the relative error
// small at the zeros, 1 and 2.
HWY_INLINE V LogGammaOfSmall(V x) {
  const V whole = (x + Splat(kRounder)) - Splat(kRounder);
  const V t = x - whole;
  const Mask below = whole < Splat(2);
  V product = hn::IfThenElse(below, x, Splat(1));
  product = hn::IfThenElse(whole == Splat(0), hn::MulAdd(x, x, x), product);
  for (int i = 2; i < kLeastForStirling; ++i) {
    product = hn::IfThenElse(whole > Splat(i), product * (t + Splat(i)), product);
  }
  const V log_product = LogOfOrdinary(product);
  return LogGammaNearTwo(t) + hn::IfThenElse(below, hn::Neg(log_product), log_product);
}

HWY_INLINE V LogGammaOfLarge(V x) {
  constexpr double kOffset = 0.4189385332046727;  // (log(2 pi) - 1) / 2
  return hn::MulAdd(x - Splat(0.5), LogOfOrdinary(x) - Splat(1), StirlingError(x) + Splat(kOffset));
}

HWY_INLINE Partial LogGammaOf(V x, V /*unused*/) {
  const Mask small = x < Splat(kLeastForStirling);
  if (hn::AllFalse(D(), small)) return {LogGammaOfLarge(x), IsOrdinary(x)};
  if (hn::AllTrue(D(), small)) return {LogGammaOfSmall(x), IsOrdinary(x)};
  return {hn::IfThenElse(small, LogGammaOfSmall(x), LogGammaOfLarge(x)), IsOrdinary(x)};
}

// A number to twice the precision, as a sum (Dekker 1971).
struct Wide {
  V high;
  V low;
};

HWY_INLINE Wide WideProduct(V a, V b) { return {a * b, hn::MulSub(a, b, a * b)}; }

// Requires that a is a multiple of the last place of b, as it is when it is 0 or the larger.
HWY_INLINE Wide WideSum(V a, V b) { return {a + b, (a - (a + b)) + b}; }

// log(x) to about 65 bits, by the series of LogOfParts with its first two terms kept wide.
HWY_INLINE Wide WideLog(V x) {
  const auto [mantissa, exponent] = SplitBinade(x);
  const V f = mantissa - Splat(1);
  const V inverse = Splat(1) / (f + Splat(2));
  const V s = f * inverse;
  const V s_low = hn::NegMulAdd(s, f, hn::NegMulAdd(s, Splat(2), f)) * inverse;
  const Wide square = WideProduct(s, s);
  const Wide cube = WideProduct(square.high, s);
  const Wide cubic = WideProduct(cube.high, Splat(2.0 / 3));
  const V tail =
      Polynomial(square.high, 0.4, 0.2857142857142937, 0.22222222221652765, 0.18181818336099848,
                 0.1538459488700718, 0.1333480879881234, 0.11706126464563398, 0.11724327060846747);
  V low = hn::MulAdd(cube.high, hn::MulAdd(square.high, tail, Splat(0x1p-53 / 3)), cubic.low);
  low = hn::MulAdd(hn::MulAdd(square.low, s, cube.low), Splat(2.0 / 3), low);
  low = hn::MulAdd(s_low, Polynomial(square.high, 2.0, 2.0, 2.0), low);
  const Wide series = WideSum(s + s, cubic.high);
  const Wide total = WideSum(exponent * Splat(kLn2High), series.high);
  return WideSum(total.high, hn::MulAdd(exponent, Splat(kLn2Low), low + series.low + total.low));
}

// exp(x) for |x| < 708, to little over half an ulp.
HWY_INLINE V ExpOfWide(const Wide& x) {
  const V rounded = hn::MulAdd(x.high, Splat(std::numbers::log2e), Splat(kRounder));
  const V k = rounded - Splat(kRounder);
  const Wide r =
      WideSum(hn::NegMulAdd(k, Splat(kLn2High), x.high), hn::NegMulAdd(k, Splat(kLn2Low), x.low));
  const Wide square = WideProduct(r.high, r.high);
  const Wide linear = WideSum(Splat(1), r.high);
  const Wide quadratic = WideSum(linear.high, square.high * Splat(0.5));
  V low = hn::MulAdd(square.low, Splat(0.5), linear.low + quadratic.low);
  low = hn::MulAdd(square.high * r.high, ExpTail(r.high), hn::MulAdd(r.low, quadratic.high, low));
  return (quadratic.high + low) * PowerOfTwo(rounded);
}

// Precise enough that a power which a double can hold comes out exactly: models use 3^2 and 9^0.5
// as counts and indices.
HWY_INLINE Partial PowerOf(V x, V y) {
  const Wide log = WideLog(hn::Abs(x));
  const Wide product = WideProduct(log.high, y);
  const V magnitude = ExpOfWide({product.high, hn::MulAdd(log.low, y, product.low)});
  const Mask whole = hn::Floor(y) == y;
  const Mask odd = hn::And(whole, hn::Floor(y * Splat(0.5)) * Splat(2) < y);
  const V sign = hn::IfThenElseZero(odd, x & Splat(-0.0));
  const Mask in_range = hn::And(IsOrdinary(hn::Abs(x)), hn::Abs(product.high) < Splat(708));
  const Mask nonzero = hn::And(in_range, hn::Or(x > Splat(0), whole));
  const Mask zero = hn::And(x == Splat(0), y > Splat(0));
  return {hn::IfThenZeroElse(zero, magnitude) ^ sign, hn::Or(nonzero, zero)};
}

// The rounded quotient's floor is right or one too large, and then the remainder is exact.
HWY_INLINE Partial ModuloOf(V a, V b) {
  const V quotient = hn::Floor(a / b);
  const V remainder = hn::NegMulAdd(quotient, b, a);
  const Mask overshot = (remainder ^ (b & Splat(-0.0))) < Splat(0);
  const V value = hn::IfThenElse(overshot, remainder + b, remainder);
  return {hn::IfThenElse(value == Splat(0), a & Splat(-0.0), value),
          hn::And(hn::Abs(quotient) < Splat(0x1p52), IsOrdinary(hn::Abs(b)))};
}

// exp(a^2 / 2) times the standard normal's tail beyond a >= 0.
HWY_INLINE V ScaledTail(V a) {
  return Polynomial((a - Splat(5)) / (a + Splat(5)), 0.46151582985003775, -0.09155228183400893,
                    0.03103036842596369, 0.010002352385220747, -0.02640104296630763,
                    0.02453696324390185, -0.015170415402525146, 0.006522000665119207,
                    -0.0016760723444742157, 7.79161509574746e-06, 0.00018233414474988366,
                    -5.3607652870422455e-05, -9.896096712884405e-06, 9.060011716331426e-06,
                    -7.034836922558877e-08, -1.3077682743993349e-06, 1.278804945396261e-07,
                    1.9663442631364518e-07, -2.6287875968778985e-08, -3.120147211147667e-08,
                    3.6280682399194867e-09, 4.500725392479864e-09, -2.8233272215141205e-10,
                    -3.9886338590692045e-10) /
         (a + Splat(1));
}

// Beyond this the tail is below the least double.
constexpr double kEndOfTail = 39;

HWY_INLINE V NormalTail(V distance) {
  const V a = hn::Min(distance, Splat(kEndOfTail));
  const Wide square = WideProduct(a, a * Splat(-0.5));
  const V scaled = ScaledTail(a);
  return hn::MulAdd(scaled, square.low, scaled) * Exp(square.high);
}

HWY_INLINE Partial NormalCdfOf(V x, V /*unused*/) {
  const V tail = NormalTail(hn::Abs(x));
  return {hn::IfThenElse(x < Splat(0), tail, Splat(1) - tail), hn::Not(hn::IsNaN(x))};
}

HWY_INLINE Partial NormalLogCdfOf(V x, V /*unused*/) {
  const V a = hn::Abs(x);
  const Mask below = x < Splat(0);
  V value = Splat(0);
  if (!hn::AllTrue(D(), below)) value = Log1pOf(hn::Neg(NormalTail(a)), x).value;
  if (!hn::AllFalse(D(), below))
    value =
        hn::IfThenElse(below, hn::MulAdd(a, a * Splat(-0.5), LogOfOrdinary(ScaledTail(a))), value);
  return {value, x > Splat(-1e150)};
}

template <Partial (*kFunction)(V, V)>
HWY_INLINE Partial Mirrored(V x, V y) {
  return kFunction(hn::Neg(x), y);
}

HWY_INLINE Partial ErfOf(V x, V /*unused*/) {
  const Mask small = hn::Abs(x) <= Splat(1);
  const V series =
      x * Polynomial(x * x, 1.1283791670955126, -0.3761263890318375, 0.11283791670954879,
                     -0.026866170645076792, 0.0052239776248180145, -0.000854832698083379,
                     0.0001205533111164271, -1.4925595266831182e-05, 1.6461000484121368e-06,
                     -1.6350312701054695e-07, 1.4659775274047436e-08, -1.1372848856791674e-09,
                     5.957176147748911e-11);
  if (hn::AllTrue(D(), small)) return Everywhere(series);
  const V rest =
      hn::NegMulAdd(Splat(2), NormalTail(hn::Abs(x) * Splat(std::numbers::sqrt2)), Splat(1));
  return {hn::IfThenElse(small, series, hn::CopySign(rest, x)), hn::Not(hn::IsNaN(x))};
}

// Folds the angle into a sixteenth of a turn.
HWY_INLINE Partial Atan2Of(V y, V x) {
  constexpr double kPi = std::numbers::pi;
  const V rise = hn::Abs(y), run = hn::Abs(x), low = hn::Min(rise, run), high = hn::Max(rise, run);
  const Mask diagonal = low > high * Splat(std::numbers::sqrt2 - 1);
  const V t =
      hn::IfThenElse(diagonal, low - high, low) / hn::IfThenElse(diagonal, low + high, high);
  V angle =
      hn::MulAdd(t * (t * t),
                 Polynomial(t * t, -0.3333333333333333, 0.19999999999995516, -0.14285714284665682,
                            0.11111111015187018, -0.0909090457530649, 0.07692183125376892,
                            -0.06664510525508936, 0.05858140904866328, -0.050854078345894844,
                            0.03923044778479309, -0.019175404711104935),
                 t);
  angle = angle + hn::IfThenElseZero(diagonal, Splat(kPi / 4));
  angle = hn::IfThenElse(rise > run, Splat(kPi / 2) - angle, angle);
  angle = hn::IfThenElse(x < Splat(0), Splat(kPi) - angle, angle);
  return {hn::CopySign(angle, y), IsOrdinary(rise + run)};
}

HWY_INLINE Partial WrappingOf(V distance, V sd) {
  return {Splat(0), Splat(2 * std::numbers::pi) * (Splat(std::numbers::pi) - distance) >
                        Splat(40) * (sd * sd)};
}

template <Partial (*kFunction)(V, V), int kArguments = 1>
void MapCovered(const double* a, const double* b, const double* /*c*/, double* out, size_t count,
                RandomLanes* /*random*/) {
  if (kArguments == 1) b = a;
  for (size_t i = 0; i < count; i += kLanes) {
    const Partial result = kFunction(hn::Load(D(), a + i), hn::Load(D(), b + i));
    hn::Store(hn::IfThenElse(result.covered, result.value, Splat(NAN)), D(), out + i);
  }
}

// Stores `result`, with the lanes that it does not cover computed one at a time.
HWY_NOINLINE void Complete(Op op, V result, Mask covered, const double* a, const double* b,
                           double* out) {
  alignas(64) double values[kLanes];
  alignas(64) double done[kLanes];
  hn::Store(result, D(), values);
  hn::Store(hn::IfThenElseZero(covered, Splat(1)), D(), done);
  for (size_t i = 0; i < kLanes; ++i) out[i] = done[i] != 0 ? values[i] : Apply(op, a[i], b[i]);
}

template <Op kOp, Partial (*kFunction)(V, V)>
void Map(const double* a, const double* b, const double* /*c*/, double* out, size_t count,
         RandomLanes* /*random*/) {
  if (kOp != Op::kPower && kOp != Op::kModulo) b = a;
  for (size_t i = 0; i < count; i += kLanes) {
    const Partial result = kFunction(hn::Load(D(), a + i), hn::Load(D(), b + i));
    if (HWY_LIKELY(hn::AllTrue(D(), result.covered))) {
      hn::Store(result.value, D(), out + i);
    } else {
      Complete(kOp, result.value, result.covered, a + i, b + i, out + i);
    }
  }
}

}  // namespace

Kernel FunctionKernel(VectorCode code) {
  // clang-format off
  switch (code) {
    case VectorCode::kNormalCdf: return MapCovered<NormalCdfOf>;
    case VectorCode::kNormalCcdf: return MapCovered<Mirrored<NormalCdfOf>>;
    case VectorCode::kNormalLogCdf: return MapCovered<NormalLogCdfOf>;
    case VectorCode::kNormalLogCcdf: return MapCovered<Mirrored<NormalLogCdfOf>>;
    case VectorCode::kErf: return MapCovered<ErfOf>;
    case VectorCode::kAtan2: return MapCovered<Atan2Of, 2>;
    case VectorCode::kWrapping: return MapCovered<WrappingOf, 2>;
    default: return nullptr;
  }
  // clang-format on
}

Kernel MathKernel(Op op) {
  // clang-format off
  switch (op) {
    case Op::kExp: return Map<Op::kExp, ExpOf>;
    case Op::kExpm1: return Map<Op::kExpm1, Expm1Of>;
    case Op::kLog: return Map<Op::kLog, LogOf>;
    case Op::kLog1p: return Map<Op::kLog1p, Log1pOf>;
    case Op::kSin: return Map<Op::kSin, SinOf>;
    case Op::kCos: return Map<Op::kCos, CosOf>;
    case Op::kTanh: return Map<Op::kTanh, TanhOf>;
    case Op::kLogGamma: return Map<Op::kLogGamma, LogGammaOf>;
    case Op::kPower: return Map<Op::kPower, PowerOf>;
    case Op::kModulo: return Map<Op::kModulo, ModuloOf>;
    default: return nullptr;
  }
  // clang-format on
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(MathKernel);
HWY_EXPORT(FunctionKernel);

Kernel FindMathKernel(Op op) { return HWY_DYNAMIC_DISPATCH(MathKernel)(op); }

Kernel FindFunctionKernel(VectorCode code) { return HWY_DYNAMIC_DISPATCH(FunctionKernel)(code); }

}  // namespace motes
#endif
