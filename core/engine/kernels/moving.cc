#include "core/engine/kernels/moving.h"

#include "core/engine/kernels/index_pair.h"
#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/moving.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

// On AMD's CPUs plain loads beat the gather instruction, and elsewhere they come close.
HWY_INLINE void GatherOneByOne(const double* from, const int32_t* indices, double* out) {
#pragma GCC unroll 4
  for (size_t lane = 0; lane < kMaxLanes; lane += 2) {
    const auto [first, second] = LoadIndexPair(indices + lane);
    const double pair[2] = {from[first], from[second]};
    hwy::CopyBytes<sizeof pair>(pair, out + lane);
  }
}

// Gathers by one shuffle if the indices lie within 16 of the first, as ancestors mostly do. Only
// AVX-512 has that shuffle, and Highway 1.0 no name for it.
HWY_INLINE bool GatherNeighbours([[maybe_unused]] const double* from,
                                 [[maybe_unused]] const int32_t* indices,
                                 [[maybe_unused]] double* out) {
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
  const hn::Rebind<int32_t, D> narrow;
  const auto places = hn::Sub(hn::Load(narrow, indices), hn::Set(narrow, indices[0]));
  if (HWY_UNLIKELY(_mm256_testz_si256(places.raw, hn::Set(narrow, ~15).raw) == 0)) return false;
  const V low = hn::LoadU(D(), from + indices[0]), high = hn::LoadU(D(), from + indices[0] + 8);
  hn::Store(V{_mm512_permutex2var_pd(low.raw, _mm512_cvtepi32_epi64(places.raw), high.raw)}, D(),
            out);
  return true;
#else
  return false;
#endif
}

void Gather(const double* from, const int32_t* indices, double* out, size_t count) {
  for (size_t i = 0; i < count; i += kMaxLanes) {
    PrefetchNextBlock(from + indices[i]);
    PrefetchNextBlock(indices + i);
    PrefetchNextBlock(out + i);
    if (!GatherNeighbours(from, indices + i, out + i)) GatherOneByOne(from, indices + i, out + i);
  }
}

void Permute(double* values, const int32_t* order, size_t count) {
  alignas(64) double before[kBlockSize];
  for (size_t i = 0; i < count; i += kLanes) hn::Store(hn::Load(D(), values + i), D(), before + i);
  for (size_t i = 0; i < count; i += kMaxLanes) GatherOneByOne(before, order + i, values + i);
}

template <int kVectors>
HWY_INLINE void AccumulateVectors(std::span<const ScaledColumn> terms, size_t offset,
                                  const double* start, double* out, size_t i) {
  constexpr size_t kLanes = hn::MaxLanes(D());
  V sums[kVectors];
#pragma GCC unroll 8
  for (int k = 0; k < kVectors; ++k)
    sums[k] = start == nullptr ? Splat(0) : hn::Load(D(), start + i + k * kLanes);
  for (const ScaledColumn& term : terms) {
    const V factor = hn::Set(D(), term.factor);
#pragma GCC unroll 8
    for (int k = 0; k < kVectors; ++k) {
      sums[k] = hn::MulAdd(hn::Load(D(), term.values + offset + i + k * kLanes), factor, sums[k]);
    }
  }
#pragma GCC unroll 8
  for (int k = 0; k < kVectors; ++k) hn::Store(sums[k], D(), out + i + k * kLanes);
}

void Accumulate(std::span<const ScaledColumn> terms, size_t offset, const double* start,
                double* out, size_t count) {
  const size_t lanes = hn::Lanes(D());
  size_t i = 0;
  for (; i + 8 * lanes <= count; i += 8 * lanes) AccumulateVectors<8>(terms, offset, start, out, i);
  for (; i < count; i += lanes) AccumulateVectors<1>(terms, offset, start, out, i);
}

}  // namespace

MovingKernels MovingKernelsHere() { return {Gather, Permute, Accumulate}; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(MovingKernelsHere);

MovingKernels FindMovingKernels() { return HWY_DYNAMIC_DISPATCH(MovingKernelsHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
