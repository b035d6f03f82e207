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

// Holds the state of `lanes` in registers while it lives, and stores it back at the end.
class VectorRandom {
 public:
  HWY_INLINE explicit VectorRandom(RandomLanes* lanes)
      : a_(hn::Load(DBits(), lanes->words[0])),
        b_(hn::Load(DBits(), lanes->words[1])),
        c_(hn::Load(DBits(), lanes->words[2])),
        d_(hn::Load(DBits(), lanes->words[3])),
        lanes_(lanes) {}

  HWY_INLINE ~VectorRandom() {
    hn::Store(a_, DBits(), lanes_->words[0]);
    hn::Store(b_, DBits(), lanes_->words[1]);
    hn::Store(c_, DBits(), lanes_->words[2]);
    hn::Store(d_, DBits(), lanes_->words[3]);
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

  // New generators, for work that needs an unforeseeable number of draws. This stream moves on by
  // a fixed amount, so its later draws are the same whatever that work does.
  HWY_INLINE RandomLanes Fork() {
    RandomLanes child;
    for (auto& word : child.words) hn::Store(Next(), DBits(), word);
    return child;
  }

 private:
  Bits a_, b_, c_, d_;
  RandomLanes* lanes_;
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_RANDOM_INL_H_
