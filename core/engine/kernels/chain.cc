#include "core/engine/kernels/chain.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/chain.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/chain_actions-inl.h"
#include "core/engine/kernels/math-inl.h"

// The compiler keeps an array in registers only if every loop over it is written out.
#define MOTES_EACH(k) _Pragma("GCC unroll 16") for (int k = 0; k < kVectors; ++k)  // NOLINT

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

// Half the target's registers.
constexpr int kMostVectors = HWY_TARGET <= HWY_AVX3 || HWY_ARCH_ARM_A64 ? 16 : 8;

template <bool kShared>
class Operand {
 public:
  HWY_INLINE Operand(const double* values, size_t offset)
      : values_(kShared ? values : values + offset), shared_(Splat(kShared ? *values : 0)) {}

  HWY_INLINE V operator[](int k) const {
    return kShared ? shared_ : hn::Load(D(), values_ + k * kLanes);
  }

 private:
  const double* values_;
  V shared_;
};

// A product with the reciprocal, corrected to the rounded quotient (Markstein 1990).
HWY_INLINE V DivideByShared(V a, V b) {
  const V reciprocal = Splat(1) / b, rough = a * reciprocal;
  const V quotient = hn::MulAdd(hn::NegMulAdd(rough, b, a), reciprocal, rough);
  const Mask found = quotient == quotient;  // NOLINT(misc-redundant-expression)
  return HWY_LIKELY(hn::AllTrue(D(), found)) ? quotient : hn::IfThenElse(found, quotient, a / b);
}

HWY_INLINE V KeepNaN(V result, V a, V b) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), a + b, result);
}

HWY_INLINE V OneIf(Mask mask) { return hn::IfThenElseZero(mask, Splat(1)); }
HWY_INLINE V Choose(V condition, V a, V b) { return hn::IfThenElse(condition == Splat(0), b, a); }

template <Link::Kind kKind, SharedMask kShared>
HWY_INLINE V Compute(V x, [[maybe_unused]] V a, [[maybe_unused]] V b) {
  if constexpr (kKind == Link::kAbs) return hn::Abs(x);
  if constexpr (kKind == Link::kFloor) return hn::Floor(x);
  if constexpr (kKind == Link::kSqrt) return hn::Sqrt(x);
  if constexpr (kKind == Link::kSquare) return x * x;
  if constexpr (kKind == Link::kExp) return Exp(x);
  if constexpr (kKind == Link::kLoad) return a;
  if constexpr (kKind == Link::kAdd) return x + a;
  if constexpr (kKind == Link::kSubtract) return x - a;
  if constexpr (kKind == Link::kSubtractFrom) return a - x;
  if constexpr (kKind == Link::kMultiply) return x * a;
  if constexpr (kKind == Link::kDivide) return kShared != 0 ? DivideByShared(x, a) : x / a;
  if constexpr (kKind == Link::kDivideInto) return a / x;
  if constexpr (kKind == Link::kMin) return KeepNaN(hn::Min(x, a), x, a);
  if constexpr (kKind == Link::kMax) return KeepNaN(hn::Max(x, a), x, a);
  if constexpr (kKind == Link::kLess) return OneIf(x < a);
  if constexpr (kKind == Link::kGreater) return OneIf(x > a);
  if constexpr (kKind == Link::kLessEqual) return OneIf(x <= a);
  if constexpr (kKind == Link::kGreaterEqual) return OneIf(x >= a);
  if constexpr (kKind == Link::kEqual) return OneIf(x == a);
  if constexpr (kKind == Link::kScaleAdd) return hn::MulAdd(x, a, b);
  if constexpr (kKind == Link::kScaleSubtract) return hn::MulSub(x, a, b);
  if constexpr (kKind == Link::kScaleSubtractFrom) return hn::NegMulAdd(x, a, b);
  if constexpr (kKind == Link::kAddProduct) return hn::MulAdd(a, b, x);
  if constexpr (kKind == Link::kSubtractFromProduct) return hn::MulSub(a, b, x);
  if constexpr (kKind == Link::kSubtractProduct) return hn::NegMulAdd(a, b, x);
  if constexpr (kKind == Link::kSelect) return Choose(x, a, b);
  if constexpr (kKind == Link::kKeepIf) return Choose(a, x, b);
  if constexpr (kKind == Link::kReplaceIf) return Choose(a, b, x);
}

// The running values of the particles from `offset` on.
template <int kVectors>
class Tile {
 public:
  HWY_INLINE Tile(double* const* slots, size_t offset, Ledger& ledger)
      : slots_(slots), offset_(offset), ledger_(ledger) {
    MOTES_EACH(k) x_[k] = Splat(0);
  }

  HWY_INLINE void Run(std::span<const Link> links) {
    // clang-format off
#define MOTES_LINK(kind, shared) \
    case Link::Code(Link::kind, shared): Apply<Link::kind, shared>(link); break;
#define MOTES_LINK_A(kind) MOTES_LINK(kind, 0) MOTES_LINK(kind, 1)
#define MOTES_LINK_AB(kind) MOTES_LINK_A(kind) MOTES_LINK(kind, 2) MOTES_LINK(kind, 3)
    for (const Link& link : links) {
      switch (link.code) {
        MOTES_LINK(kAbs, 0) MOTES_LINK(kFloor, 0) MOTES_LINK(kSqrt, 0) MOTES_LINK(kSquare, 0)
        MOTES_LINK(kExp, 0) MOTES_LINK_A(kLoad)
        MOTES_LINK_A(kAdd) MOTES_LINK_A(kSubtract) MOTES_LINK_A(kSubtractFrom)
        MOTES_LINK_A(kMultiply) MOTES_LINK_A(kDivide) MOTES_LINK_A(kDivideInto)
        MOTES_LINK_A(kMin) MOTES_LINK_A(kMax) MOTES_LINK_A(kLess) MOTES_LINK_A(kGreater)
        MOTES_LINK_A(kLessEqual) MOTES_LINK_A(kGreaterEqual) MOTES_LINK_A(kEqual)
        MOTES_LINK_AB(kScaleAdd) MOTES_LINK_AB(kScaleSubtract) MOTES_LINK_AB(kScaleSubtractFrom)
        MOTES_LINK_AB(kAddProduct) MOTES_LINK_AB(kSubtractFromProduct)
        MOTES_LINK_AB(kSubtractProduct)
        MOTES_LINK_AB(kSelect) MOTES_LINK_AB(kKeepIf) MOTES_LINK_AB(kReplaceIf)
        case Link::Code(Link::kStore, 0): Store(slots_[link.a] + offset_); break;
        default: Act(link, &link - links.data());
      }
    }
    // clang-format on
  }

 private:
  static constexpr size_t kCount = kVectors * kLanes;

  template <Link::Kind kKind, SharedMask kShared>
  HWY_INLINE void Apply(const Link& link) {
    if constexpr (kKind < Link::kLoad) {
      MOTES_EACH(k) x_[k] = Compute<kKind, 0>(x_[k], x_[k], x_[k]);
    } else if constexpr (kKind < Link::kScaleAdd) {
      const Operand<kShared != 0> a(slots_[link.a], offset_);
      MOTES_EACH(k) x_[k] = Compute<kKind, kShared>(x_[k], a[k], a[k]);
    } else {
      const Operand<(kShared & 1) != 0> a(slots_[link.a], offset_);
      const Operand<(kShared & 2) != 0> b(slots_[link.b], offset_);
      MOTES_EACH(k) x_[k] = Compute<kKind, kShared>(x_[k], a[k], b[k]);
    }
  }

  HWY_INLINE void Store(double* to) const { MOTES_EACH(k) hn::Store(x_[k], D(), to + k * kLanes); }

  // No register survives the call, so the values go round it by way of memory.
  HWY_INLINE void Act(const Link& link, int place) {
    if (link.b != 0 && *slots_[link.b] == 0) return;
    if (HWY_LIKELY(ActAtOnce(link))) return;
    HWY_ALIGN double values[kCount], shared[kCount];
    Store(values);
    const bool is_shared = link.kind() == Link::kRequireShared;
    if (is_shared) MOTES_EACH(k) hn::Store(Splat(*slots_[link.a]), D(), shared + k * kLanes);
    ActWithCare(link, place, is_shared ? shared : values, offset_, kCount, ledger_);
    MOTES_EACH(k) x_[k] = hn::Load(D(), values + k * kLanes);
  }

  // Does nothing and returns false unless it is plain that all are valid and some stay alive. A sum
  // is NaN or infinite if any of its terms is.
  HWY_INLINE bool ActAtOnce(const Link& link) {
    if (link.code == Link::Code(Link::kWeigh, 0)) return WeighAtOnce();
    if (link.code == Link::Code(Link::kRequireFinite, 0)) {
      return hn::AllTrue(D(), hn::Abs(Sum<0, kVectors>()) < Infinity());
    }
    if (link.code == Link::Code(Link::kRequireShared, 0)) {
      return *slots_[link.a] >= link.low && *slots_[link.a] <= link.high;
    }
    Mask all = hn::FirstN(D(), kLanes);
    MOTES_EACH(k) all = hn::And(all, IsInRange(x_[k], link));
    return hn::AllTrue(D(), all);
  }

  HWY_INLINE bool WeighAtOnce() {
    const double* before = ledger_.Source(offset_);
    const Mask survives = IsLive(x_[0] + hn::Load(D(), before));
    const bool valid = hn::AllTrue(D(), Sum<0, kVectors>() < Infinity());
    if (!valid || hn::AllFalse(D(), survives) || ledger_.moved < offset_) return false;
    MOTES_EACH(k) x_[k] = x_[k] + hn::Load(D(), before + k * kLanes);
    Store(ledger_.weights->own + offset_);
    ledger_.moved = std::max(ledger_.moved, offset_ + kCount);
    return true;
  }

  template <int kFirst, int kEnd>
  HWY_INLINE V Sum() const {
    if constexpr (kEnd - kFirst == 1) {
      return x_[kFirst];
    } else {
      return Sum<kFirst, (kFirst + kEnd) / 2>() + Sum<(kFirst + kEnd) / 2, kEnd>();
    }
  }

  V x_[kVectors];
  double* const* slots_;
  size_t offset_;
  Ledger& ledger_;
};

// Takes the particles from `offset` in tiles of kVectors, and what is left in shorter ones.
template <int kVectors>
HWY_NOINLINE void RunTiles(std::span<const Link> links, double* const* slots, size_t offset,
                           size_t count, Ledger& ledger) {
  for (; offset + kVectors * kLanes <= count; offset += kVectors * kLanes) {
    Tile<kVectors>(slots, offset, ledger).Run(links);
  }
  if constexpr (kVectors * kLanes > kMaxLanes) {
    if (offset < count) RunTiles<kVectors / 2>(links, slots, offset, count, ledger);
  }
}

void RunChain(std::span<const Link> links, double* const* slots, size_t count,
              BlockWeights* weights) {
  Ledger ledger{weights, weights != nullptr && weights->current == weights->own ? count : 0};
  RunTiles<kMostVectors>(links, slots, 0, count, ledger);
  if (weights == nullptr) return;
  weights->time += links.size();
  if (ledger.moved == 0) return;
  ledger.MoveUpTo(count);
  weights->current = weights->own;
}

bool AnyLive(const double* values, const double* log_weights, size_t count) {
  for (size_t i = 0; i < count; i += kLanes) {
    const Mask zero = hn::Load(D(), values + i) == Splat(0);
    if (!hn::AllFalse(D(), hn::AndNot(zero, IsLive(hn::Load(D(), log_weights + i))))) return true;
  }
  return false;
}

}  // namespace

ChainKernels ChainKernelsHere() { return {RunChain, AnyLive}; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(ChainKernelsHere);

ChainKernels FindChainKernels() { return HWY_DYNAMIC_DISPATCH(ChainKernelsHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
