#include "core/engine/kernels/resampling.h"

#include <algorithm>
#include <functional>

#include "core/engine/kernels/index_pair.h"
#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/resampling.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/packer-inl.h"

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

#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86

// The running totals of successive vectors. Each lane adds the eight values that end there to the
// total a vector before. Highway 1.0 has no name for a shift across two vectors.
class RunningSum {
 public:
  HWY_INLINE RunningSum() : ones_(Splat(0)), twos_(ones_), fours_(ones_), totals_(ones_) {}

  HWY_INLINE V Add(V v) {
    return totals_ = totals_ + Widen<4>(Widen<2>(Widen<1>(v, ones_), twos_), fours_);
  }

 private:
  template <int kShift>
  static HWY_INLINE V Widen(V v, V& before) {
    const Bits earlier{_mm512_alignr_epi64(ToBits(v).raw, ToBits(before).raw, 8 - kShift)};
    before = v;
    return v + FromBits(earlier);
  }

  V ones_, twos_, fours_, totals_;
};

// DemoteTo without its clamp.
HWY_INLINE auto WholePart(V v) {
  return hn::Vec<hn::Rebind<int32_t, D>>{_mm512_cvttpd_epi32(v.raw)};
}

#elif HWY_TARGET == HWY_AVX2

// The running totals of successive vectors. Each lane adds the four values that end there to the
// total a vector before, so that only one addition waits for another.
class RunningSum {
 public:
  HWY_INLINE RunningSum() : ones_(Splat(0)), twos_(ones_), totals_(ones_) {}

  HWY_INLINE V Add(V v) {
    const V twos = v + hn::CombineShiftRightBytes<8>(D(), v, hn::ConcatLowerUpper(D(), v, ones_));
    totals_ = totals_ + (twos + hn::ConcatLowerUpper(D(), twos, twos_));
    ones_ = v;
    twos_ = twos;
    return totals_;
  }

 private:
  V ones_, twos_, totals_;
};

HWY_INLINE auto WholePart(V v) { return hn::DemoteTo(hn::Rebind<int32_t, D>(), v); }

#else

// The running totals of successive vectors.
class RunningSum {
 public:
  HWY_INLINE RunningSum() : totals_(Splat(0)) {}

  HWY_INLINE V Add(V v) { return totals_ = BroadcastLast(D(), totals_) + PrefixSums(v); }

 private:
  template <int kShift = 1>
  static HWY_INLINE V PrefixSums(V v) {
    if constexpr (kShift >= kLanes) {
      return v;
    } else {
      return PrefixSums<2 * kShift>(
          v + hn::IfThenZeroElse(hn::FirstN(D(), kShift), ShiftUp<kShift>(D(), v)));
    }
  }

  V totals_;
};

HWY_INLINE auto WholePart(V v) { return hn::DemoteTo(hn::Rebind<int32_t, D>(), v); }

#endif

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

HWY_INLINE V Largest(const double* values, size_t count) {
  V front = hn::Load(D(), values), back = front;
  for (size_t i = 0; 2 * i < count; i += kLanes) {
    front = hn::Max(front, hn::Load(D(), values + i));
    back = hn::Max(back, hn::Load(D(), values + count - kLanes - i));
  }
  return hn::MaxOfLanes(D(), hn::Max(front, back));
}

// If all are dead, the differences are NaN, and so the weights 0.
WeightSums Exponentiate(const double* log_weights, double* weights, size_t count) {
  const V shift = Largest(log_weights, count), rounder = hn::Set(D(), 0x1p8);
  V sum = hn::Zero(D());  // exact, so its order does not matter
  LaneTotals squares(0);
  for (size_t line = 0; line < count; line += kMaxLanes) {
    PrefetchNextBlock(log_weights + line);
    PrefetchNextBlock(weights + line);
#pragma GCC unroll 4
    for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
      const size_t i = line + lane;
      const V exact = ExpOfNonPositive(hn::Sub(hn::Load(D(), log_weights + i), shift));
      const V weight = hn::Sub(hn::Add(exact, rounder), rounder);
      sum = hn::Add(sum, weight);
      squares.At(lane) = hn::MulAdd(weight, weight, squares.At(lane));
      hn::Store(weight, D(), weights + i);
    }
  }
  return {hn::GetLane(shift), hn::GetLane(hn::SumOfLanes(D(), sum)), squares.Fold(std::plus())};
}

void Scale(const double* weights, double factor, double* out, size_t count) {
  for (size_t i = 0; i < count; i += kLanes)
    hn::Store(hn::Load(D(), weights + i) * Splat(factor), D(), out + i);
}

void Cumulate(const double* weights, Stretch stretch, double* out, size_t count) {
  RunningSum sum;
  for (size_t i = 0; i < count; i += kLanes) {
    hn::Store(Stretched(sum.Add(hn::Load(D(), weights + i)), stretch), D(), out + i);
  }
}

void MarkOffspring(const double* weights, Stretch stretch, int32_t first, int32_t end,
                   int32_t* ancestors, size_t count) {
  const hn::Rebind<int32_t, D> narrow;
  HWY_ALIGN int32_t starts[kBlockSize];
  RunningSum sum;
  for (size_t i = 0; i < count; i += kLanes) {
    PrefetchNextBlock(weights + i);
    const V weight = hn::Load(D(), weights + i);
    hn::Store(WholePart(Stretched(sum.Add(weight) - weight, stretch)), narrow, starts + i);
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

// Turns running totals back into their terms.
void Difference(double* values, size_t count) {
  for (; count > kLanes; count -= kLanes) {
    double* last = values + count - kLanes;
    hn::StoreU(hn::LoadU(D(), last) - hn::LoadU(D(), last - 1), D(), last);
  }
  for (; count > 1; --count) values[count - 1] -= values[count - 2];
}

// Keeps the running total wherever the next place differs.
Runs MergeRuns(const int32_t* places, const double* weights, size_t count, int32_t* merged,
               double* totals) {
  const hn::Rebind<int32_t, D> narrow;
  RunningSum sum;
  V total = Splat(0);
  Mask falls = hn::FirstN(D(), 0);
  size_t i = 0, found = 0;
  for (; i + kLanes < count; i += kLanes) {
    const V place = hn::PromoteTo(D(), hn::LoadU(narrow, places + i));
    const V next = hn::PromoteTo(D(), hn::LoadU(narrow, places + i + 1));
    const Mask ends = hn::Not(place == next);
    falls = hn::Or(falls, next < place);
    total = sum.Add(hn::LoadU(D(), weights + i) + Splat(1) - Splat(1));
    const Packer<D> pack(ends);
    hn::StoreU(WholePart(pack(place)), narrow, merged + found);
    hn::StoreU(pack(total), D(), totals + found);
    found += hn::CountTrue(D(), ends);
  }
  const bool rising = hn::AllFalse(D(), falls) && std::is_sorted(places + i, places + count);
  for (double so_far = hn::GetLane(BroadcastLast(D(), total)); i < count; ++i) {
    totals[found] = so_far += weights[i] + 1 - 1;
    merged[found] = places[i];
    found += i + 1 == count || places[i] != places[i + 1];
  }
  Difference(totals, found);
  return {found, rising};
}

}  // namespace

ResamplingKernels ResamplingKernelsHere() {
  return {Exponentiate, Scale, Cumulate, MarkOffspring, RunningMaximum, MergeRuns};
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(ResamplingKernelsHere);

ResamplingKernels FindResamplingKernels() { return HWY_DYNAMIC_DISPATCH(ResamplingKernelsHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
