// Columns of draws that are spread evenly: a rank-1 lattice with a random shift (Cranley and
// Patterson 1976). The shift alone makes each draw uniform, whatever the lattice. Included once for
// each Highway target.
#if defined(CORE_ENGINE_KERNELS_SAMPLER_LATTICE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_SAMPLER_LATTICE_INL_H_
#undef CORE_ENGINE_KERNELS_SAMPLER_LATTICE_INL_H_
#else
#define CORE_ENGINE_KERNELS_SAMPLER_LATTICE_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/engine/kernels/chain.h"
#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/random-inl.h"
#include "core/engine/kernels/sampler_noise-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// For each whole number of vectors, the prime nearest to its lanes.
inline constexpr auto kNearestPrimes = [] {
  const auto is_prime = [](int n) {
    int divisor = 2;
    while (n % divisor != 0) ++divisor;
    return divisor == n;
  };
  std::array<double, kBlockSize / kMaxLanes + 1> primes = {};
  for (int vectors = 1; vectors < primes.size(); ++vectors) {
    const int count = vectors * kMaxLanes;
    int away = 1;
    while (!is_prime(count - away) && !is_prime(count + away)) ++away;
    primes[vectors] = is_prime(count - away) ? count - away : count + away;
  }
  return primes;
}();

// Point i of the sequence is the fractional part of shift + i stride. The strides are square roots
// of primes, whose multiples fill the cube evenly (Richtmyer 1951), and past the first few are
// random.
inline void FillSequence(double* out, size_t count, RandomLanes* lanes) {
  constexpr std::array<double, 8> kRadicands = {1.25, 2, 3, 11, 7, 13, 19, 23};
  const uint64_t coordinate = lanes->coordinate++;
  const std::array<uint64_t, 4> random = lanes->shifts.With(coordinate).Expand();
  uint64_t stride = random[0];
  if (coordinate < kRadicands.size()) {
    const double root = std::sqrt(kRadicands[coordinate]) + (coordinate == 0 ? 0.5 : 0);
    stride = static_cast<uint64_t>((root - std::floor(root)) * 0x1p52);
  }
  HWY_ALIGN uint64_t first[kLanes];
  for (size_t i = 0; i < kLanes; ++i) first[i] = random[1] + (lanes->first_point + i) * stride;
  Bits point = hn::Load(hn::RebindToUnsigned<D>(), first);
  for (size_t i = 0; i < count; i += kLanes, point = point + SplatBits(kLanes * stride)) {
    hn::Store(FromOneToTwo(point) - Splat(1 - 0x1p-53), D(), out + i);
  }
}

// What a column of a lattice is made from.
struct LatticeDraws {
  double uniform = 0;
  uint64_t shift = 0;
};

// Takes both from the first generator, and moves the others on as far.
HWY_INLINE LatticeDraws DrawLattice(RandomLanes* lanes) {
  LatticeDraws draws;
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    VectorRandom random(lanes, first);
    const LatticeDraws own = {hn::GetLane(random.Uniform()), hn::GetLane(random.Next())};
    if (first == 0) draws = own;
  }
  return draws;
}

// Particle i gets the fractional part of shift + i stride. With a random multiple of 1 / prime as
// the stride, any two particles are paired as in a Latin hypercube, afresh for each column.
inline void FillLattice(double* out, size_t count, RandomLanes* lanes) {
  if (lanes->qmc == QmcScheme::kSequence) return FillSequence(out, count, lanes);
  const LatticeDraws draws = DrawLattice(lanes);
  const double prime = kNearestPrimes[count / kMaxLanes];
  V stride = (hn::Floor(Splat(draws.uniform) * Splat(prime - 1)) + Splat(1)) * Splat(1 / prime);
  if (std::exchange(lanes->qmc, QmcScheme::kLattice) == QmcScheme::kOrderedLattice) {
    stride = Splat(std::numbers::phi - 1);
  }
  // Sums wrap round by themselves in the low 52 bits.
  const V next = Splat(kMaxLanes) * stride;
  const Bits step = ToBits(next - hn::Floor(next) + Splat(1));
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    const V start = (hn::Iota(D(), 0) + Splat(first)) * stride;
    Bits point = ToBits(start - hn::Floor(start) + Splat(1)) + SplatBits(draws.shift);
    for (size_t i = first; i < count; i += kMaxLanes, point = point + step) {
      hn::Store(FromOneToTwo(point) - Splat(1 - 0x1p-53), D(), out + i);
    }
  }
}

// The standard normal quantile over 2 u - 1 is a smooth function of w = -log(4 u (1 - u)) (Giles
// 2010). These two are within 3e-14 of it.
inline constexpr double kCentralEnd = 6;

HWY_INLINE V CentralQuantileSlope(V w) {
  const V t = w - Splat(3), square = t * t;
  const V even = Polynomial(square, 2.2960351246249746, -0.008114948651946906,
                            0.00027585836926656185, -2.472046540879732e-06, -3.350217397049372e-08,
                            1.5714292482932174e-09, -2.4640005662215034e-11, 2.9980186936942643e-14,
                            6.908019126807574e-15, -1.1679057437491433e-16);
  const V odd = Polynomial(square, 0.3417169946534753, -0.0011825396095555252,
                           -1.7983737209000365e-05, 6.363752740240557e-07, -7.731599256510565e-09,
                           -4.451001468922606e-11, 3.834530508315213e-12, -7.774349408162338e-14,
                           6.825917472364821e-16, 4.2578227637170873e-19);
  return hn::MulAdd(odd, t, even);
}

HWY_INLINE V TailQuantileSlope(V w) {
  return Polynomial(hn::Sqrt(w) - Splat(4.25), 5.787277866012336, 1.4283249772636597,
                    0.0010079806771696642, -0.0008596919780337307, 0.0003000631982866703,
                    -9.11032867772098e-05, 3.108450979924512e-05, -1.4421665422758064e-05,
                    8.213015936695132e-06, -4.541257940577219e-06, 2.1068063757787433e-06,
                    -7.286123951363886e-07, 1.32758165121401e-07, 3.61193439990687e-08,
                    -4.3364643091278196e-08, 1.909506453442152e-08, -3.887133398292272e-09,
                    -3.2481781472608726e-10, 4.651864996977705e-10, -2.399398989366998e-10,
                    1.0144844917437266e-10, -3.5724254533760906e-12, -1.5537199570590596e-11,
                    3.69768623577897e-12, 5.914726996326312e-13, -2.0787053341919268e-13);
}

// For u from 2^-53 to 1 - 2^-53.
HWY_INLINE V NormalQuantileOf(V u) {
  const V twice = u + u, w = MinusLog(twice * (Splat(2) - twice));
  V slope = CentralQuantileSlope(w);
  const Mask central = w < Splat(kCentralEnd);
  if (HWY_UNLIKELY(!hn::AllTrue(D(), central)))
    slope = hn::IfThenElse(central, slope, TailQuantileSlope(w));
  return slope * (twice - Splat(1));
}

// Replaces uniform draws by the standard normal quantiles at them.
inline void InvertNormal(double* values, size_t count) {
  for (size_t i = 0; i < count; i += kLanes)
    hn::Store(NormalQuantileOf(hn::Load(D(), values + i)), D(), values + i);
}

// Replaces uniform draws by logistic ones that stand in for standard normal draws, by importance
// sampling. A few dozen particles then reach the outliers that would otherwise need thousands, and
// the weight falls to 0 at both ends of the lattice, which is where its error would lie.
inline void InvertWidely(double* values, size_t count, BlockWeights& weights) {
  constexpr double kScale = 0.7;  // which keeps 93% of the effective sample size
  const V constant = Splat(std::log(kScale / std::sqrt(2 * std::numbers::pi)));
  for (size_t i = 0; i < count; i += kLanes) {
    const V u = hn::Load(D(), values + i);
    const V below = MinusLog(u), above = MinusLog(Splat(1) - u);
    const V z = (above - below) * Splat(kScale);
    const V log_ratio = hn::NegMulAdd(z * Splat(0.5), z, below + above + constant);
    hn::Store(z, D(), values + i);
    hn::Store(hn::Load(D(), weights.current + i) + log_ratio, D(), weights.own + i);
  }
  weights.current = weights.own;
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_SAMPLER_LATTICE_INL_H_
