#include "core/engine/kernels/weighing.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/weighing.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/operand-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

HWY_INLINE V Dead() { return hn::Set(D(), -std::numeric_limits<double>::infinity()); }

// Stores new log weights vector by vector, and keeps the tally.
class Tally {
 public:
  HWY_INLINE Tally() : largest_(Dead()) {}

  HWY_INLINE void Store(V before, V after, hn::Mask<D> valid, double* to) {
    if (HWY_UNLIKELY(!hn::AllTrue(D(), valid))) {
      invalid_ += hn::CountTrue(D(), hn::AndNot(valid, hn::Gt(before, Dead())));
      after = hn::IfThenElse(valid, after, Dead());
    }
    largest_ = hn::Max(largest_, after);
    hn::Store(after, D(), to);
  }

  HWY_INLINE Weighing Total() const {
    return {hn::GetLane(hn::MaxOfLanes(D(), largest_)), invalid_};
  }

 private:
  V largest_;
  int64_t invalid_ = 0;
};

template <Term kTerm, SharedMask kMask>
Weighing Weigh(const double* a, const double* b, const double* c, const double* before,
               double* after, size_t count) {
  const Operand<kMask, 0> x(a);
  const Operand<kMask, 1> y(b);
  const Operand<kMask, 2> z(c);
  Tally tally;
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    V term = x[i];
    if constexpr (kTerm == Term::kSquare) term = hn::Mul(term, term);
    if constexpr (kTerm != Term::kPlain) term = hn::MulAdd(term, y[i], z[i]);
    const V old = hn::Load(D(), before + i);
    const V sum = hn::Add(old, term);
    tally.Store(old, sum, hn::Lt(sum, hn::Neg(Dead())), after + i);
  }
  return tally.Total();
}

HWY_INLINE hn::Mask<D> Within(V x, double low, double high) {
  return hn::And(hn::Ge(x, hn::Set(D(), low)), hn::Le(x, hn::Set(D(), high)));
}

bool AllWithin(const double* values, double low, double high, size_t count) {
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    if (!hn::AllTrue(D(), Within(hn::Load(D(), values + i), low, high))) return false;
  }
  return true;
}

Weighing Require(const double* values, double low, double high, const double* before, double* after,
                 size_t count) {
  Tally tally;
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V old = hn::Load(D(), before + i);
    tally.Store(old, old, Within(hn::Load(D(), values + i), low, high), after + i);
  }
  return tally.Total();
}

bool AnyLive(const double* values, const double* log_weights, size_t count) {
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const auto zero = hn::Eq(hn::Load(D(), values + i), hn::Zero(D()));
    const auto live = hn::Gt(hn::Load(D(), log_weights + i), Dead());
    if (!hn::AllFalse(D(), hn::AndNot(zero, live))) return true;
  }
  return false;
}

}  // namespace

WeighKernel WeighKernelFor(Term term, SharedMask shared) {
  constexpr Term kProduct = Term::kProduct;
  if (term == Term::kPlain) return shared != 0 ? Weigh<Term::kPlain, 1> : Weigh<Term::kPlain, 0>;
  if (term == Term::kSquare) return shared == 2 ? Weigh<Term::kSquare, 2> : Weigh<Term::kSquare, 6>;
  constexpr WeighKernel kProducts[] = {Weigh<kProduct, 0>, Weigh<kProduct, 1>, Weigh<kProduct, 2>,
                                       Weigh<kProduct, 3>, Weigh<kProduct, 4>, Weigh<kProduct, 5>,
                                       Weigh<kProduct, 6>};
  return kProducts[shared];
}

RangeKernels RangeKernelsHere() { return {AllWithin, Require, AnyLive}; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(WeighKernelFor);
HWY_EXPORT(RangeKernelsHere);

WeighKernel FindWeighKernel(Term term, SharedMask shared) {
  return HWY_DYNAMIC_DISPATCH(WeighKernelFor)(term, shared);
}

RangeKernels FindRangeKernels() { return HWY_DYNAMIC_DISPATCH(RangeKernelsHere)(); }

}  // namespace motes
#endif  // HWY_ONCE
