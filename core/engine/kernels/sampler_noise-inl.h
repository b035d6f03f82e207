// Columns of uniform and standard normal draws. Included once for each Highway target.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
#endif

#include <hwy/highway.h>

#include <numbers>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// This and FillNormal round `count` up to a multiple of kMaxLanes.
inline void FillUniform(double* out, size_t count, RandomLanes* lanes) {
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    VectorRandom random(lanes, first);
    for (size_t i = 0; i < count; i += kMaxLanes) hn::Store(random.Uniform(), D(), out + first + i);
  }
}

// floor(log2(x)) for an ordinary x.
HWY_INLINE V ExponentOf(V x) {
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
  return V{_mm512_getexp_pd(x.raw)};
#else
  return FromBits(hn::ShiftRight<52>(ToBits(x)) | ToBits(Splat(0x1p52))) - Splat(0x1p52 + 1023);
#endif
}

// -log(u) for u in (0, 1), without the division of Log(). The top four bits of the mantissa choose
// a number near its inverse; the last is 1/2, so that the result stays positive as u nears 1.
HWY_INLINE V MinusLog(V u) {
  static constexpr Table kInverses({32.0 / 33, 32.0 / 35, 32.0 / 37, 32.0 / 39, 32.0 / 41,
                                    32.0 / 43, 32.0 / 45, 32.0 / 47, 32.0 / 49, 32.0 / 51,
                                    32.0 / 53, 32.0 / 55, 32.0 / 57, 32.0 / 59, 32.0 / 61, 0.5});
  static constexpr Table kLogsOfInverses(
      {-0.03077165866675366, -0.08961215868968717, -0.14518200984449783, -0.19782574332991992,
       -0.2478361639045812, -0.2954642128938359, -0.3409265869705932, -0.38441169891033206,
       -0.42608439531090014, -0.46608972992459924, -0.5045560107523953, -0.5415972824327444,
       -0.5773153650348236, -0.6118015411059929, -0.6451379613735847, -std::numbers::ln2});
  const Bits index = hn::ShiftRight<48>(ToBits(u));
  const V r = hn::MulSub(FromOneToTwo(ToBits(u)), kInverses[index], Splat(1));
  const V rough = hn::NegMulAdd(ExponentOf(u), Splat(std::numbers::ln2), kLogsOfInverses[index]);
  const V slope =  // -log(1 + r) / r for |r| <= 1/32
      Polynomial(r, -1.0, 0.5000000000127504, -0.3333333333446673, 0.24999989555931854,
                 -0.19999990716115904, 0.16688049851670975, -0.14304721983359833);
  return hn::MulAdd(r, slope, rough);
}

struct Point {
  V x;
  V y;
};

// A uniform point on the circle of radius sqrt(2) * scale. The low 52 bits place it on the quarter
// around the x axis, where short polynomials do; the top two reflect it into the other quarters.
HWY_INLINE Point PointOnCircle(V scale, Bits bits) {
  const V t = FromOneToTwo(bits) - Splat(1.5);  // in quarter turns
  const V square = t * t;
  const V cos = Polynomial(square, 1.414213562373095, -1.7447160499096936, 0.3587428584324977,
                           -0.029505417413671225, 0.0013000298886953307, -3.563837306438805e-05,
                           6.583583005207542e-07);
  const V sin =
      t * Polynomial(square, 2.2214414690791737, -0.9135311874966903, 0.1127023927305849,
                     -0.006620998010515583, 0.0002268812424281249, -5.029489682926044e-06);
  const V signed_scale = scale ^ (FromBits(bits) & Splat(-0.0));
  const Mask swap = hn::RebindMask(D(), hn::TestBit(bits, SplatBits(uint64_t{1} << 62)));
  return {signed_scale * hn::IfThenElse(swap, sin, cos),
          signed_scale * hn::IfThenElse(swap, cos, sin)};
}

// Box and Muller (1958). The least uniform is 2^-53, so draws reach 8.57 standard deviations.
// Two short loops overlap their iterations better than one long one.
inline void FillNormal(double* out, size_t count, RandomLanes* lanes) {
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    VectorRandom random(lanes, first);
    double* const values = out + first;
    for (size_t i = 0; i < count; i += 2 * kMaxLanes) {
      hn::Store(MinusLog(random.Uniform()), D(), values + i);
    }
    for (size_t i = 0; i < count; i += 2 * kMaxLanes) {
      const Point point = PointOnCircle(hn::Sqrt(hn::Load(D(), values + i)), random.Next());
      hn::Store(point.x, D(), values + i);
      if (i + kMaxLanes < count) hn::Store(point.y, D(), values + i + kMaxLanes);
    }
  }
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
