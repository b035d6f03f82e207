// How a chain's actions change the log weights. Included once for each Highway target.
#if defined(CORE_ENGINE_KERNELS_CHAIN_ACTIONS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_CHAIN_ACTIONS_INL_H_
#undef CORE_ENGINE_KERNELS_CHAIN_ACTIONS_INL_H_
#else
#define CORE_ENGINE_KERNELS_CHAIN_ACTIONS_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <limits>

#include "core/engine/kernels/chain.h"
#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

HWY_INLINE V Infinity() { return Splat(std::numeric_limits<double>::infinity()); }
HWY_INLINE Mask IsLive(V log_weight) { return log_weight > hn::Neg(Infinity()); }

HWY_INLINE Mask IsInRange(V x, const Link& link) {
  return hn::And(x >= Splat(link.low), x <= Splat(link.high));
}

// A block's weights while a chain goes through its particles, a tile at a time.
struct Ledger {
  const double* Source(size_t offset) const {
    return (offset < moved ? weights->own : weights->current) + offset;
  }

  void MoveUpTo(size_t end) {
    if (moved >= end) return;
    std::copy(weights->current + moved, weights->current + end, weights->own + moved);
    moved = end;
  }

  BlockWeights* weights = nullptr;
  size_t moved = 0;  // the particles whose weights are in `own`
};

// Carries out an action in which particles may be invalid, or all die. `place` is its link's.
HWY_NOINLINE inline void ActWithCare(const Link& link, int place, const double* values,
                                     size_t offset, size_t count, Ledger& ledger) {
  ledger.MoveUpTo(offset + count);
  BlockWeights& weights = *ledger.weights;
  const bool weighs = link.kind() == Link::kWeigh;
  size_t live_before = 0, live_after = 0, invalid = 0;
  for (size_t i = 0; i < count; i += kLanes) {
    const V x = hn::Load(D(), values + i), before = hn::Load(D(), weights.own + offset + i);
    const Mask valid = weighs ? before + x < Infinity() : IsInRange(x, link);
    const V after = hn::IfThenElse(valid, weighs ? before + x : before, hn::Neg(Infinity()));
    hn::Store(after, D(), weights.own + offset + i);
    live_before += hn::CountTrue(D(), IsLive(before));
    live_after += hn::CountTrue(D(), IsLive(after));
    invalid += hn::CountTrue(D(), hn::AndNot(valid, IsLive(before)));
  }
  weights.invalid_counts[link.site] += invalid;
  const int64_t time = weights.time + place;
  if (live_before == 0 || live_after > 0 || time < weights.last_death.time) return;
  const bool so_far = time > weights.last_death.time || weights.last_death.invalid;
  weights.last_death = {time, link.site, so_far && invalid == live_before};
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_CHAIN_ACTIONS_INL_H_
