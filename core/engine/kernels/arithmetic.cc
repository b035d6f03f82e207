#include "core/engine/kernels/arithmetic.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/arithmetic.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/operand-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

// A product with the reciprocal, corrected to the rounded quotient (Markstein 1990).
HWY_INLINE V DivideByShared(V a, V b) {
  if constexpr (!HWY_NATIVE_FMA) return hn::Div(a, b);
  const V reciprocal = hn::Div(hn::Set(D(), 1), b);
  const V rough = hn::Mul(a, reciprocal);
  const V quotient = hn::MulAdd(hn::NegMulAdd(rough, b, a), reciprocal, rough);
  return HWY_LIKELY(hn::AllTrue(D(), hn::Eq(quotient, quotient))) ? quotient : hn::Div(a, b);
}

HWY_INLINE V KeepNaN(V result, V a, V b) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), hn::Add(a, b), result);
}

template <Op kOp, bool kSharedB = false>
HWY_INLINE V Compute(V a, V b) {
  const V one = hn::Set(D(), 1);
  if constexpr (kOp == Op::kAbs) return hn::Abs(a);
  if constexpr (kOp == Op::kFloor) return hn::Floor(a);
  if constexpr (kOp == Op::kSqrt) return hn::Sqrt(a);
  if constexpr (kOp == Op::kAdd) return hn::Add(a, b);
  if constexpr (kOp == Op::kSubtract) return hn::Sub(a, b);
  if constexpr (kOp == Op::kMultiply) return hn::Mul(a, b);
  if constexpr (kOp == Op::kDivide) return kSharedB ? DivideByShared(a, b) : hn::Div(a, b);
  if constexpr (kOp == Op::kMin) return KeepNaN(hn::Min(a, b), a, b);
  if constexpr (kOp == Op::kMax) return KeepNaN(hn::Max(a, b), a, b);
  if constexpr (kOp == Op::kLess) return hn::IfThenElseZero(hn::Lt(a, b), one);
  if constexpr (kOp == Op::kLessEqual) return hn::IfThenElseZero(hn::Le(a, b), one);
  if constexpr (kOp == Op::kEqual) return hn::IfThenElseZero(hn::Eq(a, b), one);
}

template <SharedMask kMask>
void Copy(const double* a, const double*, const double*, double* out, size_t count, RandomLanes*) {
  const Operand<kMask, 0> x(a);
  for (size_t i = 0; i < count; i += hn::Lanes(D())) hn::Store(x[i], D(), out + i);
}

template <Op kOp>
void Unary(const double* a, const double*, const double*, double* out, size_t count, RandomLanes*) {
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V x = hn::Load(D(), a + i);
    hn::Store(Compute<kOp>(x, x), D(), out + i);
  }
}

template <Op kOp, SharedMask kMask>
void Binary(const double* a, const double* b, const double*, double* out, size_t count,
            RandomLanes*) {
  const Operand<kMask, 0> x(a);
  const Operand<kMask, 1> y(b);
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    hn::Store(Compute<kOp, (kMask & 2) != 0>(x[i], y[i]), D(), out + i);
  }
}

struct Select {
  template <SharedMask>
  static HWY_INLINE V Of(V a, V b, V c) {
    return hn::IfThenElse(hn::Eq(a, hn::Zero(D())), c, b);
  }
};

template <Op kInner, Op kOuter, bool kSwapped>
struct Fused {
  template <SharedMask kMask>
  static HWY_INLINE V Of(V a, V b, V c) {
    if constexpr (kInner == Op::kMultiply && kOuter == Op::kAdd) return hn::MulAdd(a, b, c);
    if constexpr (kInner == Op::kMultiply && kOuter == Op::kSubtract) {
      return kSwapped ? hn::NegMulAdd(a, b, c) : hn::MulSub(a, b, c);
    }
    const V inner = Compute<kInner, (kMask & 2) != 0>(a, b);
    return kSwapped ? Compute<kOuter>(c, inner) : Compute<kOuter, (kMask & 4) != 0>(inner, c);
  }
};

template <typename Function, SharedMask kMask>
void Ternary(const double* a, const double* b, const double* c, double* out, size_t count,
             RandomLanes*) {
  const Operand<kMask, 0> x(a);
  const Operand<kMask, 1> y(b);
  const Operand<kMask, 2> z(c);
  for (size_t i = 0; i < count; i += hn::Lanes(D())) {
    hn::Store(Function::template Of<kMask>(x[i], y[i], z[i]), D(), out + i);
  }
}

template <Op kOp>
Kernel BinaryFor(SharedMask shared) {
  return shared == 0 ? Binary<kOp, 0> : shared == 1 ? Binary<kOp, 1> : Binary<kOp, 2>;
}

// The kernel whose mask is `shared`, which must be one of kMasks.
template <typename Function, SharedMask... kMasks>
Kernel TernaryFor(SharedMask shared) {
  Kernel found = nullptr;
  ((found = shared == kMasks ? Ternary<Function, kMasks> : found), ...);
  return found;
}

template <Op kInner, Op kOuter, bool kSwapped = false>
Kernel FusedFor(SharedMask shared) {
  return TernaryFor<Fused<kInner, kOuter, kSwapped>, 0, 1, 2, 4, 5, 6>(shared);
}

template <Op kInner>
Kernel FusedAround(Op outer, bool swapped, SharedMask shared) {
  if (outer == Op::kAdd) return FusedFor<kInner, Op::kAdd>(shared);
  if (outer == Op::kMultiply) return FusedFor<kInner, Op::kMultiply>(shared);
  if (outer == Op::kSubtract) {
    return swapped ? FusedFor<kInner, Op::kSubtract, true>(shared)
                   : FusedFor<kInner, Op::kSubtract>(shared);
  }
  return swapped ? FusedFor<kInner, Op::kDivide, true>(shared)
                 : FusedFor<kInner, Op::kDivide>(shared);
}

}  // namespace

Kernel CopyKernel(SharedMask shared) { return shared != 0 ? Copy<1> : Copy<0>; }

Kernel ArithmeticKernel(Op op, SharedMask shared) {
  // clang-format off
  switch (op) {
    case Op::kAbs: return Unary<Op::kAbs>;
    case Op::kFloor: return Unary<Op::kFloor>;
    case Op::kSqrt: return Unary<Op::kSqrt>;
    case Op::kAdd: return BinaryFor<Op::kAdd>(shared);
    case Op::kSubtract: return BinaryFor<Op::kSubtract>(shared);
    case Op::kMultiply: return BinaryFor<Op::kMultiply>(shared);
    case Op::kDivide: return BinaryFor<Op::kDivide>(shared);
    case Op::kMin: return BinaryFor<Op::kMin>(shared);
    case Op::kMax: return BinaryFor<Op::kMax>(shared);
    case Op::kLess: return BinaryFor<Op::kLess>(shared);
    case Op::kLessEqual: return BinaryFor<Op::kLessEqual>(shared);
    case Op::kEqual: return BinaryFor<Op::kEqual>(shared);
    case Op::kSelect: return TernaryFor<Select, 0, 1, 2, 3, 4, 5, 6>(shared);
    default: return nullptr;
  }
  // clang-format on
}

Kernel FusedKernel(Op inner, Op outer, bool swapped, SharedMask shared) {
  if (inner == Op::kAdd) return FusedAround<Op::kAdd>(outer, swapped, shared);
  if (inner == Op::kSubtract) return FusedAround<Op::kSubtract>(outer, swapped, shared);
  if (inner == Op::kMultiply) return FusedAround<Op::kMultiply>(outer, swapped, shared);
  return FusedAround<Op::kDivide>(outer, swapped, shared);
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(CopyKernel);
HWY_EXPORT(ArithmeticKernel);
HWY_EXPORT(FusedKernel);

Kernel FindCopyKernel(SharedMask shared) { return HWY_DYNAMIC_DISPATCH(CopyKernel)(shared); }

Kernel FindArithmeticKernel(Op op, SharedMask shared) {
  return HWY_DYNAMIC_DISPATCH(ArithmeticKernel)(op, shared);
}

Kernel FindFusedKernel(Op inner, Op outer, bool swapped, SharedMask shared) {
  return HWY_DYNAMIC_DISPATCH(FusedKernel)(inner, outer, swapped, shared);
}

}  // namespace motes
#endif  // HWY_ONCE
