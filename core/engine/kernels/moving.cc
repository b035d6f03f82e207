#include "core/engine/kernels/moving.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/moving.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

void Gather(const double* from, const int32_t* indices, double* out, size_t count) {
  for (size_t i = 0; i < count; i += kMaxLanes) {
#pragma GCC unroll 8
    for (size_t lane = 0; lane < kMaxLanes; ++lane) out[i + lane] = from[indices[i + lane]];
  }
}

template <int kVectors>
HWY_INLINE void AccumulateVectors(std::span<const ScaledColumn> terms, size_t offset, double* out) {
  constexpr size_t kLanes = hn::MaxLanes(D());
  V sums[kVectors];
#pragma GCC unroll 8
  for (int k = 0; k < kVectors; ++k) sums[k] = hn::Load(D(), out + k * kLanes);
  for (const ScaledColumn& term : terms) {
    const V factor = hn::Set(D(), term.factor);
#pragma GCC unroll 8
    for (int k = 0; k < kVectors; ++k) {
      sums[k] = hn::MulAdd(hn::Load(D(), term.values + offset + k * kLanes), factor, sums[k]);
    }
  }
#pragma GCC unroll 8
  for (int k = 0; k < kVectors; ++k) hn::Store(sums[k], D(), out + k * kLanes);
}

void Accumulate(std::span<const ScaledColumn> terms, size_t offset, double* out, size_t count) {
  const size_t lanes = hn::Lanes(D());
  size_t i = 0;
  for (; i + 8 * lanes <= count; i += 8 * lanes) AccumulateVectors<8>(terms, offset + i, out + i);
  for (; i < count; i += lanes) AccumulateVectors<1>(terms, offset + i, out + i);
}

}  // namespace

MovingKernels MovingKernelsHere() { return {Gather, Accumulate}; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(MovingKernelsHere);

MovingKernels FindMovingKernels() { return HWY_DYNAMIC_DISPATCH(MovingKernelsHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
