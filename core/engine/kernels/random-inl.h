// xoshiro256++ (Blackman and Vigna 2021) with one generator in each lane of a vector. Included once
// for each Highway target.
#if defined(CORE_ENGINE_KERNELS_RANDOM_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_RANDOM_INL_H_
#undef CORE_ENGINE_KERNELS_RANDOM_INL_H_
#else
#define CORE_ENGINE_KERNELS_RANDOM_INL_H_
#endif

#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/random.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// The number in [1, 2) whose fraction is the low 52 of `bits`.
HWY_INLINE V FromOneToTwo(Bits bits) {
  return FromBits(hn::OrAnd(ToBits(Splat(1)), bits, SplatBits((uint64_t{1} << 52) - 1)));
}

// One vector of the generators in `lanes`, from `first` on. It holds their state in registers while
// it lives, and stores it back at the end.
//
// Draw i of a column comes from generator i % kMaxLanes on every target. With narrower vectors, a
// kernel therefore goes through the column once for each `first`, in steps of kMaxLanes.
class VectorRandom {
 public:
  HWY_INLINE VectorRandom(RandomLanes* lanes, size_t first)
      : a_(hn::Load(DBits(), lanes->words[0] + first)),
        b_(hn::Load(DBits(), lanes->words[1] + first)),
        c_(hn::Load(DBits(), lanes->words[2] + first)),
        d_(hn::Load(DBits(), lanes->words[3] + first)),
        lanes_(lanes),
        first_(first) {}

  HWY_INLINE ~VectorRandom() {
    hn::Store(a_, DBits(), lanes_->words[0] + first_);
    hn::Store(b_, DBits(), lanes_->words[1] + first_);
    hn::Store(c_, DBits(), lanes_->words[2] + first_);
    hn::Store(d_, DBits(), lanes_->words[3] + first_);
  }

  VectorRandom(const VectorRandom&) = delete;
  VectorRandom& operator=(const VectorRandom&) = delete;

  HWY_INLINE Bits Next() {
    const Bits result = hn::RotateRight<64 - 23>(a_ + d_) + a_;
    const Bits shifted = hn::ShiftLeft<17>(b_);
    const Bits mixed = d_ ^ b_;
    b_ = hn::Xor3(b_, c_, a_);
    c_ = hn::Xor3(c_, a_, shifted);
    a_ = a_ ^ mixed;
    d_ = hn::RotateRight<64 - 45>(mixed);
    return result;
  }

  // On the open interval (0, 1): the odd multiples of 2^-53.
  HWY_INLINE V Uniform() { return FromOneToTwo(Next()) - Splat(1 - 0x1p-53); }

 private:
  Bits a_, b_, c_, d_;
  RandomLanes* lanes_;
  size_t first_;
};

// New generators, for work that needs an unforeseeable number of draws. `lanes` move on by a fixed
// amount, so their later draws are the same whatever that work does.
HWY_INLINE RandomLanes Fork(RandomLanes* lanes) {
  RandomLanes child;
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    VectorRandom random(lanes, first);
    for (auto& word : child.words) hn::Store(random.Next(), DBits(), word + first);
  }
  return child;
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_RANDOM_INL_H_
