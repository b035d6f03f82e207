// Poisson and binomial draws of small variance by inversion (Devroye 1986, chapter X): subtract the
// probabilities of 0, 1, 2, ... from a uniform until it is negative. The lanes search in step, and
// several vectors at once, to hide the latency of the recurrence. Included once for each target.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_INVERSION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_INVERSION_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_INVERSION_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_INVERSION_INL_H_
#endif

#include <hwy/highway.h>

#include <array>

#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// The largest variance for which a draw is searched for; above it an expansion is faster.
inline constexpr double kMostVarianceToSearch = 10;

// At that variance a draw reaches this with a probability below 1e-24.
inline constexpr int kMostSearchSteps = 64;

inline constexpr auto kInverseFactorials = [] {
  std::array<double, kMostSearchSteps + 1> inverses = {1};
  for (int k = 1; k <= kMostSearchSteps; ++k) inverses[k] = inverses[k - 1] / k;
  return inverses;
}();

// A search at step k has `left`, which is negative once the draw is k or less. Setting one up takes
// two passes, Set and Start, since one long chain of dependent operations would stall the CPU.
// GCC builds an implicit constructor for the baseline target, where it cannot make NEON's vectors.

// `left` is kept in units of exp(-mean) mean^k, which makes a step one multiply-add.
struct PoissonSearch {
  HWY_INLINE PoissonSearch() {}

  HWY_INLINE void Set(V mean) {
    left = mean;
    inverse_mean = Splat(1) / hn::Abs(mean);
  }

  HWY_INLINE void Finish() {
    left = Splat(-1);
    inverse_mean = Splat(1);
  }

  HWY_INLINE void Start(V uniform) { left = hn::MulSub(uniform, Exp(left), Splat(1)); }

  HWY_INLINE void Step(V inverse_factorial) {
    left = hn::MulSub(left, inverse_mean, inverse_factorial);
  }

  V left;
  V inverse_mean;
};

struct BinomialSearch {
  HWY_INLINE BinomialSearch() {}

  // Requires p <= 1/2. One division yields both the odds and s, where log(1 - p) = -2 atanh(s).
  HWY_INLINE void Set(V n, V p) {
    const V q = Splat(1) - p;
    const V shared = p / hn::MulAdd(q, q, q);
    odds = hn::MulAdd(shared, q, shared);
    left = shared * q;  // s
    factor = n;
  }

  // -2 atanh(s) / s from s^2, for s up to 1/3. In a short step of time it is nearly always small.
  static HWY_INLINE V AtanhSlope(V square) {
    const Mask small = square < Splat(1.0 / 256);
    if (hn::AllTrue(D(), small)) return SlopeOfSmall(square);
    const V slope = Polynomial(square, -2.0, -0.6666666666666666, -0.40000000000014585,
                               -0.2857142856710876, -0.22222222717427864, -0.18181789436132859,
                               -0.15385570064958623, -0.13314144209654935, -0.12001072809590713,
                               -0.08800738486144674, -0.1616404561194353);
    return hn::AllFalse(D(), small) ? slope : hn::IfThenElse(small, SlopeOfSmall(square), slope);
  }

  static HWY_INLINE V SlopeOfSmall(V square) {
    return Polynomial(square, -2.0, -2.0 / 3, -2.0 / 5, -2.0 / 7, -2.0 / 9, -2.0 / 11);
  }

  HWY_INLINE void Start(V uniform) {
    scaled_mass = ExpOfNonPositive(factor * left * AtanhSlope(left * left));
    factor = factor * odds;
    left = uniform - scaled_mass;
  }

  HWY_INLINE void Finish() {
    left = Splat(-1);
    scaled_mass = factor = odds = Splat(0);
  }

  HWY_INLINE void Step(V inverse_factorial) {
    scaled_mass = scaled_mass * factor;
    factor = factor - odds;
    left = hn::NegMulAdd(scaled_mass, inverse_factorial, left);
  }

  V left;
  V scaled_mass;  // k! times the probability of k
  V factor;       // (n - k) odds
  V odds;
};

// The searches of one block.
template <class Search>
class Inversion {
 public:
  HWY_INLINE Inversion() {}

  HWY_INLINE Search& Add() { return searches_[size_++]; }

  // Replaces the uniforms, which are in the order of Add(), by the draws. Returns false, about once
  // in 1e12 calls, if rounding left a uniform above the sum of all probabilities.
  HWY_INLINE bool Run(double* out) {
    for (size_t i = 0; i < size_; ++i) searches_[i].Start(hn::Load(D(), out + i * kLanes));
    for (size_t i = 0; i < kInFlight; ++i) searches_[size_ + i].Finish();
    for (size_t first = 0; first < size_; first += kInFlight) {
      if (!RunGroup(first, out)) return false;
    }
    return true;
  }

 private:
  static constexpr size_t kInFlight = 4;
  static constexpr int kStepsBetweenChecks = 4;

  // A search, and the number of steps after which its `left` was negative.
  struct Lane {
    HWY_INLINE void Step(V inverse_factorial) {
      idle = idle + hn::ShiftRight<63>(ToBits(search.left));
      search.Step(inverse_factorial);
    }
    HWY_INLINE V Draw(int steps) const { return Splat(kRounder + steps) - FromBits(idle); }

    Search search;
    Bits idle = ToBits(Splat(kRounder));
  };

  HWY_INLINE bool RunGroup(size_t first, double* out) const {
    Lane lanes[kInFlight] = {
        {searches_[first]}, {searches_[first + 1]}, {searches_[first + 2]}, {searches_[first + 3]}};
    int steps = 0;
    while (!AllNegative(lanes[0].search.left & lanes[1].search.left & lanes[2].search.left &
                        lanes[3].search.left)) {
      if (HWY_UNLIKELY(steps == kMostSearchSteps)) return false;
#pragma GCC unroll 4
      for (int i = 1; i != kStepsBetweenChecks + 1; ++i) {
        const V inverse_factorial = Splat(kInverseFactorials[steps + i]);
#pragma GCC unroll 4
        for (Lane& lane : lanes) lane.Step(inverse_factorial);
      }
      steps += kStepsBetweenChecks;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < kInFlight; ++i) {
      if (first + i < size_) hn::Store(lanes[i].Draw(steps), D(), out + (first + i) * kLanes);
    }
    return true;
  }

  static HWY_INLINE bool AllNegative(V x) {
    return hn::AllTrue(DBits(), hn::TestBit(ToBits(x), ToBits(Splat(-0.0))));
  }

  Search searches_[kBlockSize / kLanes + kInFlight];
  size_t size_ = 0;
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_INVERSION_INL_H_
