#include "core/engine/kernels/summarizing.h"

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
  V sum = hn::Zero(D());
  V smallest = hn::Set(D(), std::numeric_limits<double>::infinity()), largest = hn::Neg(smallest);
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V x = hn::Load(D(), values + i), weight = hn::Load(D(), weights + i);
    const auto live = hn::Gt(weight, hn::Zero(D()));
    sum = hn::Add(sum, hn::IfThenElseZero(live, hn::Mul(x, weight)));
    smallest = hn::IfThenElse(live, hn::Min(smallest, x), smallest);
    largest = hn::IfThenElse(live, hn::Max(largest, x), largest);
  }
  return {hn::GetLane(hn::SumOfLanes(D(), sum)), hn::GetLane(hn::MinOfLanes(D(), smallest)),
          hn::GetLane(hn::MaxOfLanes(D(), largest))};
}

double Spread(const double* values, const double* weights, double centre, size_t count) {
  V sum = hn::Zero(D());
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V x = hn::Sub(hn::Load(D(), values + i), hn::Set(D(), centre));
    const V weight = hn::Load(D(), weights + i);
    const auto live = hn::Gt(weight, hn::Zero(D()));
    sum = hn::Add(sum, hn::IfThenElseZero(live, hn::Mul(hn::Mul(x, weight), x)));
  }
  return hn::GetLane(hn::SumOfLanes(D(), sum));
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
