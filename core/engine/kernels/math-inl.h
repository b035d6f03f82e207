// The functions exp and log on vectors. Included once for each Highway target.
// Polynomials are Chebyshev interpolants on the range stated beside them.
#if defined(CORE_ENGINE_KERNELS_MATH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_MATH_INL_H_
#undef CORE_ENGINE_KERNELS_MATH_INL_H_
#else
#define CORE_ENGINE_KERNELS_MATH_INL_H_
#endif

#include <hwy/highway.h>

#include <cstdint>
#include <limits>
#include <numbers>

#include "core/engine/kernels/table-inl.h"
#include "core/engine/kernels/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// c0 + c1 x + c2 x^2 + ..., by Horner's rule.
template <class... Higher>
HWY_INLINE V Polynomial(V x, double c0, Higher... higher) {
  if constexpr (sizeof...(higher) == 0) {
    return Splat(c0);
  } else {
    return hn::MulAdd(Polynomial(x, higher...), x, Splat(c0));
  }
}

// Adding this rounds a number below 2^51 to a whole one, which the sum's low bits then hold.
inline constexpr double kRounder = 0x1.8p52;

// log(2) in two parts. The first is short, so that its products with exponents are exact.
inline constexpr double kLn2High = 0x1.62e42ffp-1;
inline constexpr double kLn2Low = -0x1.718432a1b0e26p-35;

// x - k log(2).
HWY_INLINE V ReduceByLn2(V x, V k) {
  return hn::NegMulAdd(k, Splat(kLn2Low), hn::NegMulAdd(k, Splat(kLn2High), x));
}

// 2^k from k + kRounder, for k from -1022 to 1023.
HWY_INLINE V PowerOfTwo(V rounded) {
  return FromBits(hn::ShiftLeft<52>(ToBits(rounded) + SplatBits(1023)));
}

// (exp(r) - 1 - r - r^2 / 2) / r^3 for |r| <= log(2) / 2.
HWY_INLINE V ExpTail(V r) {
  return Polynomial(r, 0.1666666666666667, 0.04166666666666667, 0.008333333333326084,
                    0.0013888888888883711, 0.0001984126987500228, 2.480158732567746e-05,
                    2.755725517000089e-06, 2.755727347871858e-07, 2.5105312729622103e-08,
                    2.09147553258932e-09);
}

// (exp(r) - 1) / r on the same range.
HWY_INLINE V ExpSlope(V r) {
  return hn::MulAdd(hn::MulAdd(ExpTail(r), r, Splat(0.5)), r, Splat(1));
}

// Exp reduces x by sixteenths of log(2) and looks up the power, which halves its polynomial.
inline constexpr double kSixteenthsRounder = kRounder / 16;

// 2^(k - floor(k)) from k + kSixteenthsRounder.
HWY_INLINE V FractionalPowerOfTwo(V rounded) {
  static constexpr Table kPowers(
      {0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
       0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
       0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
       0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0});
  return kPowers[ToBits(rounded)];
}

// x log2(e) to the nearest sixteenth, plus kSixteenthsRounder.
HWY_INLINE V RoundedExponent(V x) {
  return hn::MulAdd(x, Splat(std::numbers::log2e), Splat(kSixteenthsRounder));
}

// exp(x) / 2^floor(k), where RoundedExponent(x) is k + kSixteenthsRounder.
HWY_INLINE V UnscaledExp(V x, V rounded) {
  const V r = ReduceByLn2(x, rounded - Splat(kSixteenthsRounder));
  const V slope = Polynomial(r, 1.0000000000000007, 0.5000000000000001, 0.16666666664199864,
                             0.04166666666358317, 0.00833347325437616, 0.0013889063789935463);
  const V power = FractionalPowerOfTwo(rounded);
  return hn::MulAdd(power * r, slope, power);
}

// The range outside which exp is 0 or infinite. A NaN stays one.
HWY_INLINE V ClampForExp(V x) { return hn::Min(Splat(710), hn::Max(Splat(-746), x)); }

// Scaled(x, rounded) is x 2^floor(k) from k + kSixteenthsRounder, where that is an ordinary number.
// Exp(x) is within 2 ulp, with the special values of std::exp.

#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86

// Highway 1.0 has no name for this instruction, which also overflows and underflows as it should.
HWY_INLINE V Scaled(V x, V rounded) {
  return V{_mm512_scalef_pd(x.raw, (rounded - Splat(kSixteenthsRounder)).raw)};
}

HWY_INLINE V Exp(V x) {
  x = ClampForExp(x);
  const V rounded = RoundedExponent(x);
  return Scaled(UnscaledExp(x, rounded), rounded);
}

#else

HWY_INLINE V Scaled(V x, V rounded) {
  return FromBits(ToBits(x) + hn::ShiftLeft<52>(hn::ShiftRight<4>(ToBits(rounded))));
}

// 2^floor(k) itself may be out of range, so it is applied in halves. Only the second can round.
HWY_INLINE V ExpOfAny(V x) {
  x = ClampForExp(x);
  const V rounded = RoundedExponent(x);
  const V whole = hn::Floor(rounded - Splat(kSixteenthsRounder));
  const V half = hn::Floor(whole * Splat(0.5));
  return UnscaledExp(x, rounded) * PowerOfTwo(half + Splat(kRounder)) *
         PowerOfTwo(whole - half + Splat(kRounder));
}

HWY_INLINE V Exp(V x) {
  if (HWY_UNLIKELY(!hn::AllTrue(D(), hn::Abs(x) < Splat(700)))) return ExpOfAny(x);
  const V rounded = RoundedExponent(x);
  return Scaled(UnscaledExp(x, rounded), rounded);
}

#endif

// ExpOfNonPositive(x) is for weights: x is in [-inf, 0]. It is exactly 1 at 0, exactly 0 below
// kLeastLogWeight and for NaN, and never subnormal. Its relative error is below 1e-14 + 1e-16 |x|.
inline constexpr double kLeastLogWeight = -708;

HWY_INLINE V ExpOfNonPositive(V x) {
  const V rounded = RoundedExponent(x);
  const V r = hn::NegMulAdd(rounded - Splat(kSixteenthsRounder), Splat(std::numbers::ln2), x);
  const V exp_r = Polynomial(r, 1.0, 1.0, 0.4999999999040687, 0.16666666665296223,
                             0.041667482873606346, 0.008333449934107185);
  return hn::IfThenElseZero(x >= Splat(kLeastLogWeight),
                            Scaled(FractionalPowerOfTwo(rounded) * exp_r, rounded));
}

// A number as mantissa * 2^exponent, with the mantissa between sqrt(1/2) and sqrt(2).
struct Binade {
  V mantissa;
  V exponent;
};

// Whether x is positive, finite and not subnormal, as the next functions require.
HWY_INLINE Mask IsOrdinary(V x) {
  return hn::And(x >= Splat(std::numeric_limits<double>::min()),
                 x <= Splat(std::numeric_limits<double>::max()));
}

HWY_INLINE Binade SplitBinade(V x) {
  const Bits least_mantissa = ToBits(Splat(std::numbers::sqrt2 / 2));
  const Bits shifted = ToBits(x) + (ToBits(Splat(1)) - least_mantissa);
  const V biased_exponent = FromBits(hn::ShiftRight<52>(shifted) | ToBits(Splat(0x1p52)));
  return {FromBits((shifted & SplatBits((uint64_t{1} << 52) - 1)) + least_mantissa),
          biased_exponent - Splat(0x1p52 + 1023)};
}

// 2 (atanh(s) - s) / s^3 from s^2, for |s| up to kAtanhRange.
inline constexpr double kAtanhRange = 0.1716;
HWY_INLINE V AtanhTail(V square) {
  return Polynomial(square, 0.666666666666667, 0.3999999999989889, 0.28571428626253836,
                    0.22222211089379496, 0.1818289243253687, 0.15331611722055008,
                    0.14617807153417325);
}

// log((1 + f) 2^exponent) for a mantissa 1 + f. With s = f / (2 + f), log(1 + f) is 2 atanh(s), and
// writing its first term 2 s as f - s f keeps the rounding of s out of the leading digits.
HWY_INLINE V LogOfParts(V f, V exponent) {
  const V s = f / (f + Splat(2));
  const V square = s * s;
  const V log_mantissa = hn::NegMulAdd(s, hn::NegMulAdd(square, AtanhTail(square), f), f);
  return hn::MulAdd(exponent, Splat(std::numbers::ln2), log_mantissa);
}

HWY_INLINE V LogOfOrdinary(V x) {
  const Binade binade = SplitBinade(x);
  return LogOfParts(binade.mantissa - Splat(1), binade.exponent);
}

// Within 2 ulp, with the special values of std::log.
HWY_INLINE V Log(V x) {
  if (HWY_LIKELY(hn::AllTrue(D(), IsOrdinary(x)))) return LogOfOrdinary(x);
  const Mask tiny = x < Splat(std::numeric_limits<double>::min());
  const Binade binade = SplitBinade(x * hn::IfThenElse(tiny, Splat(0x1p54), Splat(1)));
  const V exponent = binade.exponent - hn::IfThenElseZero(tiny, Splat(54));
  const V infinity = Splat(std::numeric_limits<double>::infinity());
  const V of_positive =
      hn::IfThenElse(x == infinity, x, LogOfParts(binade.mantissa - Splat(1), exponent));
  const V of_others = hn::IfThenElse(x == Splat(0), hn::Neg(infinity),
                                     Splat(std::numeric_limits<double>::quiet_NaN()));
  return hn::IfThenElse(x > Splat(0), of_positive, of_others);
}

// lgamma(x) less Stirling's approximation, (x - 1/2) log(x) - x + log(2 pi) / 2.
inline constexpr int kLeastForStirling = 10;
HWY_INLINE V StirlingError(V x) {
  const V inverse = Splat(1) / x;
  return inverse * Polynomial(inverse * inverse, 1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680,
                              1.0 / 1188, -691.0 / 360360, 1.0 / 156);
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_MATH_INL_H_
