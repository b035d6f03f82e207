// Random draws over a block, exact at every value of the arguments. A call advances the stream by
// an amount that depends on `count` alone, so that runs at nearby parameter values keep sharing
// their random numbers. Gamma draws, which are by rejection, are independent under any QmcScheme.
#include <limits>
#include <type_traits>

#include "core/engine/kernels/count_quantile.h"
#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/sampler_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/random-inl.h"
#include "core/engine/kernels/sampler_expansion-inl.h"
#include "core/engine/kernels/sampler_inversion-inl.h"
#include "core/engine/kernels/sampler_lattice-inl.h"
#include "core/engine/kernels/sampler_noise-inl.h"
#include "core/engine/kernels/sampler_rejection-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

HWY_INLINE Mask IsWithin(V x, double low, double high) {
  return hn::And(x >= Splat(low), x <= Splat(high));
}

HWY_INLINE V NanUnless(Mask valid, V x) {
  return hn::IfThenElse(valid, x, Splat(std::numeric_limits<double>::quiet_NaN()));
}

void DrawUniform(const double* /*a*/, const double* /*b*/, const double* /*c*/, double* out,
                 size_t count, RandomLanes* lanes) {
  (lanes->qmc == QmcScheme::kIndependent ? FillUniform : FillLattice)(out, count, lanes);
}

void DrawNormal(const double* /*a*/, const double* /*b*/, const double* /*c*/, double* out,
                size_t count, RandomLanes* lanes) {
  if (lanes->qmc == QmcScheme::kIndependent) return FillNormal(out, count, lanes);
  FillLattice(out, count, lanes);
  if (lanes->weights != nullptr) return InvertWidely(out, count, *lanes->weights);
  InvertNormal(out, count);
}

// A shape below 1 is drawn with 1 added, and then multiplied by uniform^(1 / shape).
void DrawGamma(const double* shapes, const double* /*b*/, const double* /*c*/, double* out,
               size_t count, RandomLanes* lanes) {
  RandomLanes fork = Fork(lanes);
  Rejection<GammaMethod>().Run(
      [&](size_t i) {
        const V shape = hn::Load(D(), shapes + i);
        return NanUnless(hn::And(shape > Splat(0), shape <= Splat(kLargest)),
                         hn::IfThenElse(shape < Splat(1), shape + Splat(1), shape));
      },
      count, &fork, out);
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    VectorRandom random(lanes, first);
    for (size_t i = first; i < count; i += kMaxLanes) {
      const V shape = hn::Load(D(), shapes + i);
      const V uniform = random.Uniform();
      if (hn::AllFalse(D(), shape < Splat(1))) continue;
      const V log_factor = hn::IfThenElseZero(shape < Splat(1), hn::Neg(MinusLog(uniform)) / shape);
      hn::Store(hn::Load(D(), out + i) * Exp(log_factor), D(), out + i);
    }
  }
}

// A law has the mean and the probability of what it counts, which are 0 where its arguments are
// invalid. Where it is `plain`, Finish would change nothing.
struct PoissonLaw {
  using Search = PoissonSearch;

  HWY_INLINE PoissonLaw(const double* means, const double* /*b*/, size_t i)
      : plain(IsWithin(hn::Load(D(), means + i), 0, kLargest)),
        mean(hn::IfThenElseZero(plain, hn::Load(D(), means + i))),
        rarer(Splat(0)) {}

  HWY_INLINE V Finish(V count) const { return NanUnless(plain, count); }

  Mask plain;
  V mean, rarer;
};

// It counts the rarer of the two outcomes.
struct BinomialLaw {
  using Search = BinomialSearch;

  HWY_INLINE BinomialLaw(const double* trials, const double* probabilities, size_t i)
      : n(hn::Load(D(), trials + i)),
        p(hn::Load(D(), probabilities + i)),
        valid(hn::And(hn::And(IsWithin(n, 0, 0x1p53), hn::Floor(n) == n), IsWithin(p, 0, 1))),
        plain(hn::And(valid, p <= Splat(0.5))),
        rarer(hn::IfThenElseZero(valid, hn::Min(p, Splat(1) - p))),
        mean(hn::IfThenElseZero(valid, n * rarer)) {}

  HWY_INLINE V Finish(V count) const {
    return NanUnless(valid, hn::IfThenElse(plain, count, n - count));
  }

  V n, p;
  Mask valid, plain;
  V rarer, mean;
};

// One block of counts, each the quantile at a uniform of its own. A vector is given to a method
// only if some lane of it needs that.
template <class Law>
class Counts {
 public:
  HWY_INLINE Counts(const double* a, const double* b, double* out) : a_(a), b_(b), out_(out) {}

  HWY_INLINE void Draw(size_t count, RandomLanes* lanes) {
    bool plain = true;
    do {
      DrawUniform(nullptr, nullptr, nullptr, uniforms_, count, lanes);
      plain = Sort(count);
    } while (searches_ > 0 && !Search());
    Expand();
    for (size_t i = 0; i < count && !plain; i += kLanes)
      hn::Store(Law(a_, b_, i).Finish(At(out_, i)), D(), out_ + i);
  }

 private:
  static HWY_INLINE V At(const double* column, size_t i) { return hn::Load(D(), column + i); }
  static HWY_INLINE Mask IsLarge(V mean, V p) {
    return hn::NegMulAdd(mean, p, mean) > Splat(kMostVarianceToSearch);
  }

  // Settles most counts of a small mean m at once, by Bonferroni's inequalities: the chance of more
  // than 0 is from m - m² / 2 to m, and that of more than 1 is at most m² / 2. Returns whether all
  // are plain.
  HWY_INLINE bool Sort(size_t count) {
    Mask plain = hn::FirstN(D(), kLanes);
    size_t searches = 0, expansions = 0;
    for (size_t i = 0; i < count; i += kLanes) {
      const Law law(a_, b_, i);
      const V above = Splat(1) - At(uniforms_, i), pairs = law.mean * law.mean * Splat(0.5);
      const Mask one = hn::And(above > pairs, above < law.mean - pairs),
                 large = IsLarge(law.mean, law.rarer);
      plain = hn::And(plain, law.plain);
      hn::Store(law.mean, D(), means_ + i);
      hn::Store(law.rarer, D(), probabilities_ + i);
      hn::Store(hn::IfThenElseZero(one, Splat(1)), D(), out_ + i);
      searched_[searches] = expanded_[expansions] = i;
      searches += !hn::AllFalse(D(), hn::AndNot(hn::Or(large, one), above < law.mean));
      expansions += !hn::AllFalse(D(), large);
    }
    searches_ = searches;
    expansions_ = expansions;
    return hn::AllTrue(D(), plain);
  }

  HWY_NOINLINE bool Search() {
    constexpr bool kHasTrials = std::is_same_v<Law, BinomialLaw>;
    Inversion<typename Law::Search> inversion;
    for (size_t k = 0; k < searches_; ++k) {
      const size_t i = searched_[k];
      const V mean = At(means_, i), p = At(probabilities_, i);
      const Mask wanted = hn::AndNot(IsLarge(mean, p), mean > Splat(0));
      if constexpr (kHasTrials) {
        inversion.Add().Set(hn::IfThenElseZero(wanted, At(a_, i)), hn::IfThenElseZero(wanted, p));
      } else {
        inversion.Add().Set(hn::IfThenElseZero(wanted, mean));
      }
      hn::Store(At(uniforms_, i), D(), packed_ + k * kLanes);
    }
    if (!inversion.Run(packed_)) return false;
    for (size_t k = 0; k < searches_; ++k) {
      const V found = At(packed_, k * kLanes);
      // Rounding could carry a search past the number of trials.
      hn::Store(kHasTrials ? hn::Min(found, At(a_, searched_[k])) : found, D(),
                out_ + searched_[k]);
    }
    return true;
  }

  HWY_NOINLINE void Expand() {
    for (size_t k = 0; k < expansions_; ++k)
      hn::Store(RoughNormalQuantile(At(uniforms_, expanded_[k])), D(), packed_ + k * kLanes);
    for (size_t k = 0; k < expansions_; ++k) {
      const size_t i = expanded_[k];
      const V mean = At(means_, i), p = At(probabilities_, i);
      const Mask large = IsLarge(mean, p);
      V z = At(packed_, k * kLanes), z_error = Splat(kRoughError);
      if (const Mask fine = hn::Or(hn::IsNaN(z), mean > Splat(kMostRoughMean));
          !hn::AllFalse(D(), fine)) {
        z = hn::IfThenElse(fine, NormalQuantileOf(At(uniforms_, i)), z);
        z_error = hn::IfThenZeroElse(fine, z_error);
      }
      const ExpandedCount found = ExpandQuantile(mean, p, z, z_error);
      hn::Store(hn::IfThenElse(large, found.count, At(out_, i)), D(), out_ + i);
      if (const Mask doubtful = hn::And(found.doubtful, large);
          HWY_UNLIKELY(!hn::AllFalse(D(), doubtful))) {
        hn::Store(hn::IfThenElseZero(doubtful, mean), D(), means_ + i);
        Decide(i);
      }
    }
  }

  // For the lanes of a vector whose means are not 0.
  HWY_NOINLINE void Decide(size_t first) {
    for (size_t i = first; i < first + kLanes; ++i) {
      if (means_[i] > 0)
        out_[i] = CountQuantile(means_[i], probabilities_[i], uniforms_[i], out_[i]);
    }
  }

  const double *a_, *b_;
  double* out_;
  alignas(64) double uniforms_[kBlockSize], means_[kBlockSize],
      probabilities_[kBlockSize], packed_[kBlockSize];
  // The places of the vectors that each method gets, and their numbers.
  size_t searched_[kBlockSize / kLanes], expanded_[kBlockSize / kLanes];
  size_t searches_ = 0, expansions_ = 0;
};

template <class Law>
void DrawCounts(const double* a, const double* b, const double* /*c*/, double* out, size_t count,
                RandomLanes* lanes) {
  Counts<Law>(a, b, out).Draw(count, lanes);
}

}  // namespace

Kernel SamplerKernel(Op op) {
  // clang-format off
  switch (op) {
    case Op::kUniform: return DrawUniform;
    case Op::kNormal: return DrawNormal;
    case Op::kGamma: return DrawGamma;
    case Op::kPoisson: return DrawCounts<PoissonLaw>;
    case Op::kBinomial: return DrawCounts<BinomialLaw>;
    default: return nullptr;
  }
  // clang-format on
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(SamplerKernel);

Kernel FindSamplerKernel(Op op) { return HWY_DYNAMIC_DISPATCH(SamplerKernel)(op); }

}  // namespace motes
#endif
