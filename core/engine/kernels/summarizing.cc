#include "core/engine/kernels/summarizing.h"

#include <algorithm>
#include <functional>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/summarizing.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/packer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

Extent MeasureExtent(const double* values, const double* weights, size_t count) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  LaneTotals sum(0), smallest(kInfinity), largest(-kInfinity);
  for (size_t line = 0; line < count; line += kMaxLanes) {
#pragma GCC unroll 4
    for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
      const V x = hn::Load(D(), values + line + lane),
              weight = hn::Load(D(), weights + line + lane);
      const Mask live = weight > Splat(0);
      sum.At(lane) = sum.At(lane) + hn::IfThenElseZero(live, x * weight);
      smallest.At(lane) = hn::IfThenElse(live, hn::Min(smallest.At(lane), x), smallest.At(lane));
      largest.At(lane) = hn::IfThenElse(live, hn::Max(largest.At(lane), x), largest.At(lane));
    }
  }
  return {sum.Fold(std::plus()), smallest.Fold(std::ranges::min), largest.Fold(std::ranges::max)};
}

double Spread(const double* values, const double* weights, double centre, size_t count) {
  LaneTotals sum(0);
  for (size_t line = 0; line < count; line += kMaxLanes) {
#pragma GCC unroll 4
    for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
      const V x = hn::Load(D(), values + line + lane) - Splat(centre);
      const V weight = hn::Load(D(), weights + line + lane);
      sum.At(lane) = sum.At(lane) + hn::IfThenElseZero(weight > Splat(0), x * weight * x);
    }
  }
  return sum.Fold(std::plus());
}

void Bin(const double* values, const double* weights, Bins bins, int32_t* out, size_t count) {
  const hn::Rebind<int32_t, D> narrow;
  const V low = hn::Set(D(), bins.low), scale = hn::Set(D(), bins.scale);
  const V last = hn::Set(D(), bins.last), none = hn::Set(D(), bins.last + 1);
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V place = hn::Mul(hn::Sub(hn::Load(D(), values + i), low), scale);
    const V bin = hn::Min(hn::Max(place, hn::Zero(D())), last);
    const auto live = hn::Gt(hn::Load(D(), weights + i), hn::Zero(D()));
    hn::Store(hn::DemoteTo(narrow, hn::IfThenElse(live, bin, none)), narrow, out + i);
  }
}

size_t Pick(const int32_t* bins, ChosenBins chosen, int32_t* places, size_t count) {
  using Tag = hn::CappedTag<int32_t, kMaxLanes>;
  const Tag tag;
  auto place = hn::Iota(tag, 0);
  size_t found = 0;
  for (size_t i = 0; i < count; i += hn::Lanes(tag)) {
    const auto bin = hn::Load(tag, bins + i);
    auto wanted = hn::Eq(bin, hn::Set(tag, chosen[0]));
#pragma GCC unroll 4
    for (size_t k = 1; k < chosen.size(); ++k) {
      wanted = hn::Or(wanted, hn::Eq(bin, hn::Set(tag, chosen[k])));
    }
    hn::StoreU(Packer<Tag>(wanted)(place), tag, places + found);
    found += hn::CountTrue(tag, wanted);
    place = hn::Add(place, hn::Set(tag, hn::Lanes(tag)));
  }
  return found;
}

}  // namespace

SummarizingKernels SummarizingKernelsHere() { return {MeasureExtent, Spread, Bin, Pick}; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(SummarizingKernelsHere);

SummarizingKernels FindSummarizingKernels() {
  return HWY_DYNAMIC_DISPATCH(SummarizingKernelsHere)();
}

}  // namespace motes
#endif  // HWY_ONCE
