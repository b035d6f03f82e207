// Random draws over a block, exact at every value of the arguments. A call advances the stream by
// an amount that depends on `count` alone, so that runs at nearby parameter values keep sharing
// their random numbers. Draws by rejection are independent under any QmcScheme.
#include <limits>

#include "core/engine/kernels/kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/sampler_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"
#include "core/engine/kernels/random-inl.h"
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
  Rejection<GammaMethod> rejection;
  for (size_t i = 0; i < count; i += kLanes) {
    const V shape = hn::Load(D(), shapes + i);
    const Mask valid = hn::And(shape > Splat(0), shape <= Splat(kLargest));
    rejection.Add(i, valid, hn::IfThenElse(shape < Splat(1), shape + Splat(1), shape), shape);
    hn::Store(NanUnless(valid, shape), D(), out + i);
  }
  RandomLanes fork = Fork(lanes);
  rejection.Run(&fork, out);
  for (size_t first = 0; first < kMaxLanes; first += kLanes) {
    VectorRandom random(lanes, first);
    for (size_t i = first; i < count; i += kMaxLanes) {
      const V shape = hn::Load(D(), shapes + i);
      const V uniform = random.Uniform();
      if (hn::AllFalse(D(), shape < Splat(1))) continue;
      const V log_factor = hn::IfThenElseZero(shape < Splat(1), LogOfOrdinary(uniform) / shape);
      hn::Store(hn::Load(D(), out + i) * Exp(log_factor), D(), out + i);
    }
  }
}

// Draws the small means by inversion, and gives the others 0. Returns whether all were small.
HWY_INLINE bool InvertPoisson(const double* means, double* out, size_t count, RandomLanes* lanes) {
  while (true) {
    Inversion<PoissonSearch> inversion;
    Mask all_small = hn::FirstN(D(), kLanes);
    for (size_t i = 0; i < count; i += kLanes) {
      const V mean = hn::Load(D(), means + i);
      const Mask small = IsWithin(mean, 0, kMostMeanToInvert);
      all_small = hn::And(all_small, small);
      inversion.Add().Set(hn::IfThenElseZero(small, mean));
    }
    if (inversion.Run(out, lanes)) return hn::AllTrue(D(), all_small);
  }
}

void DrawPoisson(const double* means, const double* /*b*/, const double* /*c*/, double* out,
                 size_t count, RandomLanes* lanes) {
  RandomLanes fork = Fork(lanes);
  if (InvertPoisson(means, out, count, lanes)) return;
  Rejection<PoissonMethod> rejection;
  for (size_t i = 0; i < count; i += kLanes) {
    const V mean = hn::Load(D(), means + i);
    const Mask valid = IsWithin(mean, 0, kLargest);
    rejection.Add(i, hn::And(valid, mean > Splat(kMostMeanToInvert)), mean, mean);
    hn::Store(NanUnless(valid, hn::Load(D(), out + i)), D(), out + i);
  }
  rejection.Run(&fork, out);
}

// The arguments of a binomial, turned so as to count the rarer of its two outcomes.
struct Trials {
  HWY_INLINE Trials(const double* trials, const double* probabilities)
      : n(hn::Load(D(), trials)),
        p(hn::Load(D(), probabilities)),
        turned(p > Splat(0.5)),
        rarer(hn::IfThenElse(turned, Splat(1) - p, p)),
        valid(hn::And(hn::And(IsWithin(n, 0, 0x1p53), hn::Floor(n) == n), rarer >= Splat(0))),
        small(hn::And(valid, n * rarer <= Splat(kMostMeanToInvert))) {}

  V n;
  V p;
  Mask turned;
  V rarer;
  Mask valid;
  Mask small;
};

// Draws the rarer outcome where its mean is small, and gives the others 0. Returns whether that is
// the answer in every lane.
HWY_INLINE bool InvertBinomial(const double* n, const double* p, double* out, size_t count,
                               RandomLanes* lanes) {
  while (true) {
    Inversion<BinomialSearch> inversion;
    Mask all_plain = hn::FirstN(D(), kLanes);
    for (size_t i = 0; i < count; i += kLanes) {
      const Trials trials(n + i, p + i);
      all_plain = hn::And(all_plain, hn::AndNot(trials.turned, trials.small));
      inversion.Add().Set(hn::IfThenElseZero(trials.small, trials.n),
                          hn::IfThenElseZero(trials.small, trials.rarer));
    }
    if (inversion.Run(out, lanes)) return hn::AllTrue(D(), all_plain);
  }
}

void DrawBinomial(const double* n, const double* p, const double* /*c*/, double* out, size_t count,
                  RandomLanes* lanes) {
  RandomLanes fork = Fork(lanes);
  const bool plain = InvertBinomial(n, p, out, count, lanes);
  for (size_t i = 0; i < count; i += kLanes) {  // rounding could carry a search past n
    hn::Store(hn::Min(hn::Load(D(), out + i), hn::Load(D(), n + i)), D(), out + i);
  }
  if (plain) return;
  Rejection<BinomialMethod> rejection;
  for (size_t i = 0; i < count; i += kLanes) {
    const Trials trials(n + i, p + i);
    rejection.Add(i, hn::AndNot(trials.small, trials.valid), trials.n, trials.rarer);
  }
  rejection.Run(&fork, out);
  for (size_t i = 0; i < count; i += kLanes) {
    const Trials trials(n + i, p + i);
    const V rare = hn::Load(D(), out + i);
    hn::Store(NanUnless(trials.valid, hn::IfThenElse(trials.turned, trials.n - rare, rare)), D(),
              out + i);
  }
}

}  // namespace

Kernel SamplerKernel(Op op) {
  // clang-format off
  switch (op) {
    case Op::kUniform: return DrawUniform;
    case Op::kNormal: return DrawNormal;
    case Op::kGamma: return DrawGamma;
    case Op::kPoisson: return DrawPoisson;
    case Op::kBinomial: return DrawBinomial;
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
