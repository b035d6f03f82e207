// Poisson and binomial draws of large variance, by inversion (compare Giles 2016). A Cornish-Fisher
// expansion gives the count from a normal quantile z. Where its error might reach past a whole
// number, which is so for at most 1 draw in 250, the distribution function decides. Included once
// for each Highway target.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_EXPANSION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_EXPANSION_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_EXPANSION_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_EXPANSION_INL_H_
#endif

#include <hwy/highway.h>

#include <numbers>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/sampler_lattice-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// A bound on the error of RoughNormalQuantile, and the mean up to which that leaves few draws in
// doubt.
inline constexpr double kRoughError = 1e-6, kMostRoughMean = 3e4;

// As InvertNormal, with short polynomials. It is NaN in the outer 0.3% of the tails.
HWY_INLINE V RoughNormalQuantile(V u) {
  const V twice = u + u, product = twice * (Splat(2) - twice);
  const V w = hn::NegMulAdd(ExponentOf(product), Splat(std::numbers::ln2),
                            Polynomial(FromOneToTwo(ToBits(product)) - Splat(1.5), -0.4054652872,
                                       -0.6666665601, 0.2222450825, -0.09877903507, 0.04893241608,
                                       -0.02606958728, 0.0174050234, -0.01000928962));
  const V slope = Polynomial(w - Splat(2.5), 2.123313467, 0.3488027167, -0.005907660099,
                             -0.001773082819, 0.0003087411769, -6.194745731e-06, -4.885796043e-06,
                             4.839788249e-07, 3.196968023e-08);
  return (slope * (twice - Splat(1))) | hn::VecFromMask(D(), w > Splat(5));
}

struct ExpandedCount {
  V count;
  Mask doubtful;
};

// For a binomial with p <= 1/2, or with p = 0 a Poisson, whose variance is above 10. The expansion
// is of the count plus a uniform, with Sheppard's corrections to the cumulants, to the order of
// 1 / variance.
HWY_INLINE ExpandedCount ExpandQuantile(V mean, V p, V z, V z_error) {
  // Above this variance, the expansion is nearer to the truth than the rounding of z lets it show.
  constexpr double kMostDoubtfulVariance = 1e7;
  const V variance = hn::NegMulAdd(mean, p, mean), sd = hn::Sqrt(variance), inverse = Splat(1) / sd;
  const V skew = hn::NegMulAdd(Splat(2), p, Splat(1)), pq = hn::NegMulAdd(p, p, p), square = z * z;
  const V first = Polynomial(square, -1.0 / 6, 1.0 / 6);
  const V second = hn::MulAdd(pq, Polynomial(square, 7.0 / 36, -1.0 / 36),
                              Polynomial(square, -1.0 / 36, -1.0 / 72));
  const V third = hn::MulAdd(pq, Polynomial(square, -4.0 / 405, 7.0 / 1620, 1.0 / 540),
                             Polynomial(square, -8.0 / 405, 7.0 / 810, 1.0 / 270));
  const V small = hn::MulAdd(hn::MulAdd(skew * third, inverse, z * second), inverse,
                             hn::MulAdd(skew, first, Splat(0.5)));
  // The whole part of the mean is kept apart, since their sum would be rounded.
  const V whole = hn::Floor(mean), offset = hn::MulAdd(sd, z, mean - whole + small);
  const V below = hn::Floor(offset), margin = hn::Min(offset - below, below + Splat(1) - offset);
  // The true error is at most 0.77 of this, up to |z| = 8.3.
  const V error = hn::MulAdd(Polynomial(square * square, 0.024, 0.012, 2e-5),
                             inverse * inverse * inverse, sd * z_error);
  return {whole + below, hn::And(margin < error, variance < Splat(kMostDoubtfulVariance))};
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_EXPANSION_INL_H_
