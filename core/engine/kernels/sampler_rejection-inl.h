// Rejection samplers on vectors. The draws that still need work are packed together after each
// test, so that every vector is full whatever mix of arguments a block holds. Included once for
// each Highway target.
//
// A method is made from its argument. From a noise x and a uniform u, Propose() gives a
// value and the lanes that a cheap test accepts; Accepts() is the full test for the others.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>

#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/packer-inl.h"
#include "core/engine/kernels/sampler_noise-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

struct Proposal {
  V value;
  Mask accepted;
};

// x log(x / mean) - excess, where excess = x - mean, without the cancellation that would leave no
// digit right at large means (Loader 2000). Requires that x and mean are positive.
HWY_INLINE V Deviance(V x, V mean, V excess) {
  const V half_excess = excess * Splat(0.5);
  const V s = half_excess / (mean + half_excess);
  const V near = s * hn::MulAdd(x * (s * s), AtanhTail(s * s), excess);
  const Mask is_far = hn::Abs(s) > Splat(kAtanhRange);
  if (hn::AllFalse(D(), is_far)) return near;
  return hn::IfThenElse(is_far, hn::MulSub(x, LogOfOrdinary(x / mean), excess), near);
}

// Marsaglia and Tsang (2000), for shapes of 1 or more.
class GammaMethod {
 public:
  static HWY_INLINE void FillNoise(double* out, size_t count, RandomLanes* lanes) {
    FillNormal(out, count, lanes);
  }

  explicit HWY_INLINE GammaMethod(V shape)
      : d_(shape - Splat(1.0 / 3)), c_(Splat(1.0 / 3) / hn::Sqrt(d_)) {}

  HWY_INLINE Proposal Propose(V x, V u) const {
    // The squeeze ends at |x| = 2.35, so it passes no negative value.
    return {Value(x), u < hn::NegMulAdd(Splat(0.0331) * (x * x), x * x, Splat(1))};
  }

  HWY_INLINE Mask Accepts(V x, V u) const {
    const V value = Value(x);
    const V excess = d_ * (c_ * x) * Polynomial(c_ * x, -3.0, -3.0, -1.0);
    const V log_ratio = hn::MulSub(x * Splat(0.5), x, Deviance(d_, value, excess));
    return hn::And(value > Splat(0), u < Exp(log_ratio));
  }

 private:
  HWY_INLINE V Value(V x) const {
    const V root = hn::MulAdd(c_, x, Splat(1));
    return d_ * root * (root * root);
  }

  V d_, c_;
};

// The draws of one block that are left to a rejection method.
template <class Method>
class Rejection {
 public:
  HWY_INLINE Rejection() {}  // an implicit one could not make NEON's masks

  // `argument` gives the vector at a place of the block. Where it is NaN, so is the draw.
  template <class Argument>
  HWY_INLINE void Run(const Argument& argument, size_t count, RandomLanes* lanes, double* out) {
    Method::FillNoise(x_, count, lanes);
    FillUniform(u_, count, lanes);
    for (size_t i = 0; i < count; i += kLanes) {
      const V a = argument(i);
      const Proposal proposal = Method(a).Propose(At(x_, i), At(u_, i));
      hn::Store(proposal.value, D(), out + i);
      size_ +=
          Keep(i, size_, hn::AndNot(proposal.accepted, a == a), hn::Iota(D(), 0) + Splat(i), a);
    }
    TestAll();
    while (size_ > 0) {
      Pad();
      Method::FillNoise(x_, size_, lanes);
      FillUniform(u_, size_, lanes);
      ProposeAll(out);
      TestAll();
    }
  }

 private:
  using Column = double[kBlockSize + kMaxLanes];

  static HWY_INLINE V At(const double* column, size_t i) { return hn::Load(D(), column + i); }

  // Packs some lanes of the vector at i into the columns from `to` on, and returns their number.
  HWY_INLINE size_t Keep(size_t i, size_t to, Mask keep, V place, V a) {
    const Packer<D> pack(keep);
    hn::StoreU(pack(At(x_, i)), D(), x_ + to);
    hn::StoreU(pack(At(u_, i)), D(), u_ + to);
    hn::StoreU(pack(place), D(), place_ + to);
    hn::StoreU(pack(a), D(), a_ + to);
    return hn::CountTrue(D(), keep);
  }

  // Gives the unused lanes of the last vector a value.
  HWY_INLINE void Pad() {
    for (double* column : {place_, a_, x_, u_}) hn::StoreU(Splat(0.5), D(), column + size_);
  }

  // The lanes of the vector at i that are in use and not `accepted`.
  HWY_INLINE Mask Pending(size_t i, Mask accepted) const {
    return hn::AndNot(accepted, hn::FirstN(D(), std::min(size_ - i, kLanes)));
  }

  // Stores every proposal, and keeps those that the cheap test leaves in doubt.
  HWY_INLINE void ProposeAll(double* out) {
    alignas(64) Column values;
    for (size_t i = 0; i < size_; i += kLanes) {
      const Proposal proposal = Method(At(a_, i)).Propose(At(x_, i), At(u_, i));
      hn::Store(proposal.value, D(), values + i);
      doubtful_[i / kLanes] = Pending(i, proposal.accepted);
    }
    for (size_t i = 0; i < size_; ++i) out[static_cast<int>(place_[i])] = values[i];
    size_t kept = 0;
    for (size_t i = 0; i < size_; i += kLanes)
      kept += Keep(i, kept, doubtful_[i / kLanes], At(place_, i), At(a_, i));
    size_ = kept;
  }

  // Keeps the proposals that the full test rejects.
  HWY_INLINE void TestAll() {
    Pad();
    size_t kept = 0;
    for (size_t i = 0; i < size_; i += kLanes) {
      const Mask accepted = Method(At(a_, i)).Accepts(At(x_, i), At(u_, i));
      kept += Keep(i, kept, Pending(i, accepted), At(place_, i), At(a_, i));
    }
    size_ = kept;
  }

  alignas(64) Column place_, a_, x_, u_;
  Mask doubtful_[kBlockSize / kLanes];
  size_t size_ = 0;
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
