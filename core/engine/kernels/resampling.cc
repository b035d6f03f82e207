#include "core/engine/kernels/resampling.h"

#include <algorithm>

#include "core/engine/kernels/index_pair.h"
#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/resampling.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

static_assert(kBlockSize <= 512, "sums of a block's weights must be exact");

// Lane i takes lane i - kShift, or lane 0 where there is none.
template <int kShift, typename Tag>
HWY_INLINE hn::Vec<Tag> ShiftUp(Tag tag, hn::Vec<Tag> v) {
  const hn::RebindToSigned<Tag> integers;
  const auto from = hn::Max(hn::Iota(integers, -kShift), hn::Zero(integers));
  return hn::TableLookupLanes(v, hn::IndicesFromVec(tag, from));
}

template <typename Tag>
HWY_INLINE hn::Vec<Tag> BroadcastLast(Tag tag, hn::Vec<Tag> v) {
  const hn::RebindToSigned<Tag> integers;
  return hn::TableLookupLanes(v, hn::IndicesFromVec(tag, hn::Set(integers, hn::Lanes(tag) - 1)));
}

template <int kShift = 1>
HWY_INLINE V PrefixSums(V v) {
  if constexpr (kShift >= hn::MaxLanes(D())) {
    return v;
  } else {
    const V earlier = hn::IfThenZeroElse(hn::FirstN(D(), kShift), ShiftUp<kShift>(D(), v));
    return PrefixSums<2 * kShift>(hn::Add(v, earlier));
  }
}

template <int kShift = 1, typename Tag>
HWY_INLINE hn::Vec<Tag> PrefixMaxima(Tag tag, hn::Vec<Tag> v) {
  if constexpr (kShift >= hn::MaxLanes(Tag())) {
    return v;
  } else {
    return PrefixMaxima<2 * kShift>(tag, hn::Max(v, ShiftUp<kShift>(tag, v)));
  }
}

HWY_INLINE V Stretched(V cumulative, Stretch stretch) {
  return hn::Add(hn::Mul(cumulative, hn::Set(D(), stretch.scale)), hn::Set(D(), stretch.offset));
}

WeightSums Exponentiate(const double* log_weights, double largest, double* weights, size_t count) {
  const V shift = hn::Set(D(), largest), rounder = hn::Set(D(), 0x1p8);
  V sum = hn::Zero(D()), squares = hn::Zero(D());
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V exact = ExpOfNonPositive(hn::Sub(hn::Load(D(), log_weights + i), shift));
    const V weight = hn::Sub(hn::Add(exact, rounder), rounder);
    sum = hn::Add(sum, weight);
    squares = hn::MulAdd(weight, weight, squares);
    hn::Store(weight, D(), weights + i);
  }
  return {hn::GetLane(hn::SumOfLanes(D(), sum)), hn::GetLane(hn::SumOfLanes(D(), squares))};
}

void Cumulate(const double* weights, Stretch stretch, double* out, size_t count) {
  V before = hn::Zero(D());
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V sums = PrefixSums(hn::Load(D(), weights + i));
    hn::Store(Stretched(hn::Add(before, sums), stretch), D(), out + i);
    before = hn::Add(before, BroadcastLast(D(), sums));
  }
}

void MarkOffspring(const double* weights, Stretch stretch, int32_t first, int32_t end,
                   int32_t* ancestors, size_t count) {
  const hn::Rebind<int32_t, D> narrow;
  HWY_ALIGN int32_t starts[kBlockSize];
  V before = hn::Zero(D());
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V weight = hn::Load(D(), weights + i);
    const V sums = PrefixSums(weight);
    const V start = Stretched(hn::Add(before, hn::Sub(sums, weight)), stretch);
    hn::Store(hn::DemoteTo(narrow, start), narrow, starts + i);
    before = hn::Add(before, BroadcastLast(D(), sums));
  }
  while (count > 0 && starts[count - 1] >= end) --count;
  int32_t particle = first;
#pragma GCC unroll 4
  for (size_t i = 0; i < count / 2; ++i) {
    const auto [even, odd] = LoadIndexPair(starts + 2 * i);
    ancestors[even] = particle++;
    ancestors[odd] = particle++;
  }
  if (count % 2 == 1) ancestors[starts[count - 1]] = particle;
}

void RunningMaximum(int32_t* values, size_t count) {
  const hn::ScalableTag<int32_t> tag;
  auto before = hn::Zero(tag);
  size_t i = 0;
  for (; i + hn::Lanes(tag) <= count; i += hn::Lanes(tag)) {
    const auto maxima = PrefixMaxima(tag, hn::LoadU(tag, values + i));
    hn::StoreU(hn::Max(before, maxima), tag, values + i);
    before = hn::Max(before, BroadcastLast(tag, maxima));
  }
  for (int32_t largest = hn::GetLane(before); i < count; ++i) {
    values[i] = largest = std::max(largest, values[i]);
  }
}

}  // namespace

ResamplingKernels ResamplingKernelsHere() {
  return {Exponentiate, Cumulate, MarkOffspring, RunningMaximum};
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(ResamplingKernelsHere);

ResamplingKernels FindResamplingKernels() { return HWY_DYNAMIC_DISPATCH(ResamplingKernelsHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
