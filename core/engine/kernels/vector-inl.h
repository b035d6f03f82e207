// The vector type of the kernels, and operations on it that give the same bits on every target.
// Included once for each Highway target.
//
// A kernel's results must not depend on the target, since a filter is replayed from its seed on
// whichever machine takes the task. Three rules see to that:
// - A lane's value depends on that lane alone. A shortcut for a whole vector must give the bits
//   that the long way gives.
// - What crosses lanes is defined on kMaxLanes of them: see VectorRandom and LaneTotals.
// - Operations come from `hn`, and none that is approximate is used.
#if defined(CORE_ENGINE_KERNELS_VECTOR_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_VECTOR_INL_H_
#undef CORE_ENGINE_KERNELS_VECTOR_INL_H_
#else
#define CORE_ENGINE_KERNELS_VECTOR_INL_H_
#endif

#include <hwy/highway.h>

#include <cmath>
#include <cstdint>

#include "core/engine/kernels/fused.h"
#include "core/engine/random.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// Highway's operations. Below, those whose results vary with the target are given x86's meaning.
namespace hn {
using namespace hwy::HWY_NAMESPACE;  // NOLINT(google-build-using-namespace)
}  // namespace hn

using D = hn::CappedTag<double, kMaxLanes>;
using V = hn::Vec<D>;
using Mask = hn::Mask<D>;
using DBits = hn::RebindToUnsigned<D>;
using Bits = hn::Vec<DBits>;

inline constexpr size_t kLanes = hn::MaxLanes(D());

HWY_INLINE V Splat(double x) { return hn::Set(D(), x); }
HWY_INLINE Bits SplatBits(uint64_t x) { return hn::Set(DBits(), x); }
HWY_INLINE Bits ToBits(V x) { return hn::BitCast(DBits(), x); }
HWY_INLINE V FromBits(Bits x) { return hn::BitCast(D(), x); }

namespace hn {

#if !(HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2)

// These return the second argument if either is NaN, or if both are zeros.
template <class Vector>
HWY_INLINE Vector Min(Vector a, Vector b) {
  return IfThenElse(a < b, a, b);
}

template <class Vector>
HWY_INLINE Vector Max(Vector a, Vector b) {
  return IfThenElse(a > b, a, b);
}

#endif

#if !HWY_NATIVE_FMA || HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128

// Highway would round the product.
HWY_INLINE V MulAdd(V a, V b, V c) {
  HWY_ALIGN double lanes[3][kLanes];
  Store(a, D(), lanes[0]);
  Store(b, D(), lanes[1]);
  Store(c, D(), lanes[2]);
  for (size_t i = 0; i < kLanes; ++i) {
    lanes[2][i] = FusedMultiplyAdd(lanes[0][i], lanes[1][i], lanes[2][i]);
  }
  return Load(D(), lanes[2]);
}

HWY_INLINE V MulSub(V a, V b, V c) { return hn::MulAdd(a, b, Neg(c)); }
HWY_INLINE V NegMulAdd(V a, V b, V c) { return hn::MulAdd(Neg(a), b, c); }

// Highway would lose the sign of -0.
HWY_INLINE V Floor(V x) { return CopySign(hwy::HWY_NAMESPACE::Floor(x), x); }

#endif

}  // namespace hn

// Sums, or other totals, that are kept in kMaxLanes lanes however wide a vector is. Value i of a
// column belongs to lane i % kMaxLanes, so the order of the operations is the same on every target.
class LaneTotals {
 public:
  static constexpr size_t kVectors = kMaxLanes / kLanes;

  HWY_INLINE explicit LaneTotals(double start) {
    for (V& vector : vectors_) vector = Splat(start);
  }

  // The vector that begins at `lane`, a multiple of kLanes below kMaxLanes.
  HWY_INLINE V& At(size_t lane) { return vectors_[lane / kLanes]; }

  // Joins each lane with that half the remaining lanes away, until one is left.
  template <class Join>
  HWY_INLINE double Fold(Join join) const {
    alignas(64) double lanes[kMaxLanes];
#pragma GCC unroll 8
    for (size_t i = 0; i < kVectors; ++i) hn::Store(vectors_[i], D(), lanes + i * kLanes);
    return join(join(join(lanes[0], lanes[4]), join(lanes[2], lanes[6])),
                join(join(lanes[1], lanes[5]), join(lanes[3], lanes[7])));
  }

 private:
  static_assert(kMaxLanes == 8);

  V vectors_[kVectors];
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_VECTOR_INL_H_
