// Rejection samplers on vectors. The draws that still need work are packed together after each
// test, so that every vector is full whatever mix of arguments a block holds. Included once for
// each Highway target.
//
// A method is made from two columns of arguments. From a noise x and a uniform u, Propose() gives a
// value and the lanes that a cheap test accepts; Accepts() is the full test for the others.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <numbers>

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

// The e for which the Poisson probability of k is exp(-e) sqrt((k + 1) / (2 pi)) / mean. Stirling's
// series is rough for the first few k, but at the means sent here their probabilities are so small
// that the error in them is below 1e-19.
HWY_INLINE V PoissonExponent(V k, V mean, V excess) {
  return Deviance(k + Splat(1), mean, excess + Splat(1)) + StirlingError(k + Splat(1));
}

// Marsaglia and Tsang (2000), for shapes of 1 or more.
class GammaMethod {
 public:
  static HWY_INLINE void FillNoise(double* out, size_t count, RandomLanes* lanes) {
    FillNormal(out, count, lanes);
  }

  HWY_INLINE GammaMethod(V shape, V /*unused*/)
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

// The hat of Hormann's transformed rejection: a uniform x maps to a count near `center`.
struct TransformedHat {
  static HWY_INLINE V Margin(V x) { return hn::Min(x, Splat(1) - x); }

  // The count less floor(center). Kept apart, since above 2^53 their sum is rounded.
  HWY_INLINE V Offset(V x) const {
    const V spread = (a + a) / Margin(x) + b;
    return hn::Floor(hn::MulAdd(spread, x - Splat(0.5), center - hn::Floor(center) + shift));
  }

  // The derivative of the map: the inverse of the proposal's density.
  HWY_INLINE V Slope(V x) const { return a / (Margin(x) * Margin(x)) + b; }

  V a, b, center, shift;
};

// PTRS (Hormann 1993, "The transformed rejection method for generating Poisson random variables").
// With the usual constants the hat is up to 0.6% below the distribution at some means, and the
// squeeze slightly above it; here the hat is 1% higher and the squeeze 2% lower.
class PoissonMethod {
 public:
  static HWY_INLINE void FillNoise(double* out, size_t count, RandomLanes* lanes) {
    FillUniform(out, count, lanes);
  }

  HWY_INLINE PoissonMethod(V mean, V /*unused*/) : hat_(Hat(mean)) {}

  HWY_INLINE Proposal Propose(V x, V u) const {
    const Mask low = (Splat(0.98 * 0.9277) - u) * (hat_.b - Splat(2)) >= Splat(0.98 * 3.6224);
    return {hn::Floor(hat_.center) + hat_.Offset(x),
            hn::And(TransformedHat::Margin(x) >= Splat(0.07), low)};
  }

  HWY_INLINE Mask Accepts(V x, V u) const {
    const V mean = hat_.center;
    const V offset = hat_.Offset(x);
    const V k = hn::Floor(mean) + offset;
    const V height = Splat(1.01 * 1.1239) + Splat(1.01 * 1.1328) / (hat_.b - Splat(3.4));
    const V exponent = PoissonExponent(k, mean, offset - (mean - hn::Floor(mean)));
    const V root = hn::Sqrt((k + Splat(1)) * Splat(0.5 * std::numbers::inv_pi));
    const V ratio = Exp(hn::Neg(exponent)) * (root / mean) * hat_.Slope(x);
    return hn::And(k >= Splat(0), u * height < ratio);
  }

 private:
  static HWY_INLINE TransformedHat Hat(V mean) {
    const V b = Polynomial(hn::Sqrt(mean), 0.931, 2.53);
    return {Polynomial(b, -0.059, 0.02483), b, mean, Splat(0.43)};
  }

  TransformedHat hat_;
};

// BTRS (Hormann 1993, "The generation of binomial random variates"), for p <= 1/2.
class BinomialMethod {
 public:
  static HWY_INLINE void FillNoise(double* out, size_t count, RandomLanes* lanes) {
    FillUniform(out, count, lanes);
  }

  HWY_INLINE BinomialMethod(V n, V p)
      : n_(n), p_(p), sd_(hn::Sqrt(n * p * (Splat(1) - p))), hat_(Hat(n, p, sd_)) {}

  HWY_INLINE Proposal Propose(V x, V u) const {
    const Mask low = (Splat(0.92) - u) * hat_.b >= Splat(4.2);
    return {hn::Floor(hat_.center) + hat_.Offset(x),
            hn::And(TransformedHat::Margin(x) >= Splat(0.07), low)};
  }

  HWY_INLINE Mask Accepts(V x, V u) const {
    const V k = hn::Floor(hat_.center) + hat_.Offset(x);
    const V mode = hn::Floor(hat_.center + p_);
    const V height = (Splat(2.83) + Splat(5.1) / hat_.b) * sd_;
    const V ratio =
        Exp(Exponent(mode) - Exponent(k)) * hn::Sqrt(Square(k) / Square(mode)) * hat_.Slope(x);
    return hn::And(hn::And(k >= Splat(0), k <= n_), u * height < ratio);
  }

 private:
  static HWY_INLINE TransformedHat Hat(V n, V p, V sd) {
    const V b = Polynomial(sd, 1.15, 2.53);
    return {hn::MulAdd(p, Splat(0.01), Polynomial(b, -0.0873, 0.0248)), b, n * p, Splat(0.5)};
  }

  // The probability of k is proportional to the product of the Poisson probabilities of k
  // successes and n - k failures, and so to exp(-Exponent(k)) sqrt(Square(k)).
  HWY_INLINE V Exponent(V k) const {
    const V mean = hat_.center;
    return PoissonExponent(k, mean, k - mean) + PoissonExponent(n_ - k, n_ - mean, mean - k);
  }
  HWY_INLINE V Square(V k) const { return (k + Splat(1)) * (n_ - k + Splat(1)); }

  V n_, p_, sd_;
  TransformedHat hat_;
};

// The draws of one block that are left to a rejection method.
template <class Method>
class Rejection {
 public:
  HWY_INLINE Rejection() {}  // an implicit one could not make NEON's masks

  // Adds the `wanted` lanes of the vector that begins at place `first` of the block.
  HWY_INLINE void Add(size_t first, Mask wanted, V a, V b) {
    if (hn::AllFalse(D(), wanted)) return;
    size_ += Pack(size_, wanted, hn::Iota(D(), 0) + Splat(first), a, b);
  }

  // Stores each draw at its place in `out`.
  HWY_INLINE void Run(RandomLanes* lanes, double* out) {
    while (size_ > 0) {
      Pad();
      Method::FillNoise(x_, size_, lanes);
      FillUniform(u_, size_, lanes);
      ProposeAll(out);
      Pad();
      TestAll();
    }
  }

 private:
  using Column = double[kBlockSize + kMaxLanes];

  static HWY_INLINE V At(const double* column, size_t i) { return hn::Load(D(), column + i); }

  HWY_INLINE size_t Pack(size_t to, Mask keep, V place, V a, V b) {
    const Packer<D> pack(keep);
    hn::StoreU(pack(place), D(), place_ + to);
    hn::StoreU(pack(a), D(), a_ + to);
    hn::StoreU(pack(b), D(), b_ + to);
    return hn::CountTrue(D(), keep);
  }

  // Gives the unused lanes of the last vector a value.
  HWY_INLINE void Pad() {
    for (double* column : {place_, a_, b_, x_, u_}) hn::StoreU(Splat(0.5), D(), column + size_);
  }

  // The lanes of the vector at i that are in use and not `accepted`.
  HWY_INLINE Mask Pending(size_t i, Mask accepted) const {
    return hn::AndNot(accepted, hn::FirstN(D(), std::min(size_ - i, kLanes)));
  }

  // Stores every proposal, and keeps those that the cheap test leaves in doubt.
  HWY_INLINE void ProposeAll(double* out) {
    alignas(64) Column values;
    for (size_t i = 0; i < size_; i += kLanes) {
      const Proposal proposal = Method(At(a_, i), At(b_, i)).Propose(At(x_, i), At(u_, i));
      hn::Store(proposal.value, D(), values + i);
      doubtful_[i / kLanes] = Pending(i, proposal.accepted);
    }
    for (size_t i = 0; i < size_; ++i) out[static_cast<int>(place_[i])] = values[i];
    size_t kept = 0;
    for (size_t i = 0; i < size_; i += kLanes) {
      const Mask keep = doubtful_[i / kLanes];
      hn::StoreU(Packer<D>(keep)(At(x_, i)), D(), x_ + kept);
      hn::StoreU(Packer<D>(keep)(At(u_, i)), D(), u_ + kept);
      kept += Pack(kept, keep, At(place_, i), At(a_, i), At(b_, i));
    }
    size_ = kept;
  }

  // Keeps the proposals that the full test rejects.
  HWY_INLINE void TestAll() {
    size_t kept = 0;
    for (size_t i = 0; i < size_; i += kLanes) {
      const Mask accepted = Method(At(a_, i), At(b_, i)).Accepts(At(x_, i), At(u_, i));
      kept += Pack(kept, Pending(i, accepted), At(place_, i), At(a_, i), At(b_, i));
    }
    size_ = kept;
  }

  alignas(64) Column place_, a_, b_, x_, u_;
  Mask doubtful_[kBlockSize / kLanes];
  size_t size_ = 0;
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_REJECTION_INL_H_
