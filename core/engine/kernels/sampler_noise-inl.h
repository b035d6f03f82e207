// Columns of uniform and standard normal draws. Included once for each Highway target.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
#endif

#include <hwy/highway.h>

#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// Both functions write whole vectors: `count` is rounded up to a multiple of kLanes.
inline void FillUniform(double* out, size_t count, RandomLanes* lanes) {
  VectorRandom random(lanes);
  for (size_t i = 0; i < count; i += kLanes) hn::Store(random.Uniform(), D(), out + i);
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
  VectorRandom random(lanes);
  for (size_t i = 0; i < count; i += 2 * kLanes) {
    hn::Store(hn::Neg(LogOfOrdinary(random.Uniform())), D(), out + i);
  }
  for (size_t i = 0; i < count; i += 2 * kLanes) {
    const Point point = PointOnCircle(hn::Sqrt(hn::Load(D(), out + i)), random.Next());
    hn::Store(point.x, D(), out + i);
    if (i + kLanes < count) hn::Store(point.y, D(), out + i + kLanes);
  }
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_NOISE_INL_H_
