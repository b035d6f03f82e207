// A bitonic network (Batcher 1968) on 32-bit keys, whose low bits are the particles' places.
// Highway's own sort takes as long on 32 keys as on 256, and filters that sort are small.
#include "core/engine/kernels/ordering.h"

#include <limits>

#include "core/engine/columns.h"
#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/ordering.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

using DKeys = hn::CappedTag<int32_t, 2 * kMaxLanes>;
using Keys = hn::Vec<DKeys>;
constexpr int kKeys = hn::MaxLanes(DKeys());
constexpr int32_t kPlaceBits = kBlockSize - 1;

// Orders each lane with the one whose number differs by the bits of kFlip, the highest being kTop.
template <int kFlip, int kTop>
HWY_INLINE Keys Exchange(Keys keys) {
  const DKeys d;
  const Keys lane = hn::Iota(d, 0);
  const Keys other = hn::TableLookupLanes(keys, hn::IndicesFromVec(d, lane ^ hn::Set(d, kFlip)));
  return hn::IfThenElse(hn::TestBit(lane, hn::Set(d, kTop)), hn::Max(keys, other),
                        hn::Min(keys, other));
}

// The stages of a merge that lie within runs of kRun lanes.
template <int kRun>
HWY_INLINE Keys FinishMerge(Keys keys) {
  if constexpr (kRun <= 1) {
    return keys;
  } else {
    return FinishMerge<kRun / 2>(Exchange<kRun / 2, kRun / 2>(keys));
  }
}

template <int kRun>
HWY_INLINE Keys SortRuns(Keys keys) {
  if constexpr (kRun == 1) {
    return keys;
  } else {
    return FinishMerge<kRun / 2>(Exchange<kRun - 1, kRun / 2>(SortRuns<kRun / 2>(keys)));
  }
}

// Every comparison puts the smaller key first, so those with a vector past the end can be left out.
HWY_INLINE void Merge(Keys* keys, int vectors, int run) {
  for (int high = run / 2; high < vectors; high = (high + 1) | run / 2) {
    const Keys low = keys[high ^ (run - 1)], turned = hn::Reverse(DKeys(), keys[high]);
    keys[high ^ (run - 1)] = hn::Min(low, turned);
    keys[high] = hn::Reverse(DKeys(), hn::Max(low, turned));
  }
  for (int gap = run / 4; gap > 0; gap /= 2) {
    for (int high = gap; high < vectors; high = (high + 1) | gap) {
      const Keys low = keys[high - gap];
      keys[high - gap] = hn::Min(low, keys[high]);
      keys[high] = hn::Max(low, keys[high]);
    }
  }
  for (int i = 0; i < vectors; ++i) keys[i] = FinishMerge<kKeys>(keys[i]);
}

// The distances from the first value, within the range of floats. CPUs differ in the sign that they
// give to a NaN, so it counts as the largest.
HWY_INLINE auto DistancesAt(const double* values, int first) {
  const V largest = Splat(std::numeric_limits<float>::max());
  const V distance = hn::Load(D(), values + first) - Splat(values[0]);
  return hn::DemoteTo(hn::Rebind<float, D>(),
                      hn::Max(hn::Min(distance, largest), hn::Neg(largest)));
}

// The bits of each value's distance from the first, as a float, with negative ones turned round.
HWY_INLINE Keys KeysAt(const double* values, int first, int count) {
  const DKeys d;
#if HWY_TARGET == HWY_SCALAR
  const auto floats = DistancesAt(values, first);
#else
  const auto floats = hn::Combine(hn::RebindToFloat<DKeys>(), DistancesAt(values, first + kLanes),
                                  DistancesAt(values, first));
#endif
  const Keys bits = hn::BitCast(d, floats), place = hn::Iota(d, first);
  const Keys largest = hn::Set(d, std::numeric_limits<int32_t>::max());
  const Keys key = hn::IfThenElse(place < hn::Set(d, count),
                                  bits ^ (hn::BroadcastSignBit(bits) & largest), largest);
  return hn::AndNot(hn::Set(d, kPlaceBits), key) | place;
}

void Order(const double* values, size_t count, int32_t* order) {
  const DKeys d;
  const int vectors = CeilDivide(Padded(count), kKeys);
  Keys keys[kBlockSize / kKeys];
  for (int i = 0; i < vectors; ++i) keys[i] = SortRuns<kKeys>(KeysAt(values, i * kKeys, count));
  for (int run = 2; run < 2 * vectors; run *= 2) Merge(keys, vectors, run);
  for (int i = 0; i < vectors; ++i)
    hn::Store(keys[i] & hn::Set(d, kPlaceBits), d, order + i * kKeys);
}

}  // namespace

OrderKernel OrderKernelHere() { return Order; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(OrderKernelHere);

OrderKernel FindOrderKernel() { return HWY_DYNAMIC_DISPATCH(OrderKernelHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
