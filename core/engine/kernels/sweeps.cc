// Each operation is written once, for a double or a vector.
#include "core/engine/kernels/sweeps.h"

#include <array>
#include <cmath>
#include <functional>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/sweeps.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
namespace {

using enum TapeOperation::Code;
using Code = TapeOperation::Code;

HWY_INLINE double Like(double /*kind*/, double x) { return x; }
HWY_INLINE V Like(V /*kind*/, double x) { return Splat(x); }
HWY_INLINE double Pick(bool first, double a, double b) { return first ? a : b; }
HWY_INLINE V Pick(Mask first, V a, V b) { return hn::IfThenElse(first, a, b); }
HWY_INLINE double RootOf(double x) { return std::sqrt(x); }
HWY_INLINE V RootOf(V x) { return hn::Sqrt(x); }
HWY_INLINE double FloorOf(double x) { return std::floor(x); }
HWY_INLINE V FloorOf(V x) { return hn::Floor(x); }
HWY_INLINE bool IsMissing(double x) { return std::isnan(x); }
HWY_INLINE Mask IsMissing(V x) { return hn::IsNaN(x); }

template <Code kCode, class T>
HWY_INLINE T Forward(T a, T b, T c) {
  const T zero = Like(a, 0), one = Like(a, 1);
  if constexpr (kCode == kAdd) return a + b;
  if constexpr (kCode == kSubtract) return a - b;
  if constexpr (kCode == kMultiply) return a * b;
  if constexpr (kCode == kDivide) return a / b;
  if constexpr (kCode == kAddProduct) return c + a * b;
  if constexpr (kCode == kSubtractProduct) return c - a * b;
  if constexpr (kCode == kSquare) return a * a;
  if constexpr (kCode == kSqrt) return RootOf(a);
  if constexpr (kCode == kAbs) return Pick(a <= zero, zero - a, a);
  if constexpr (kCode == kMin) return Pick(IsMissing(b), b, Pick(b < a, b, a));
  if constexpr (kCode == kMax) return Pick(IsMissing(b), b, Pick(b > a, b, a));
  if constexpr (kCode == kSelect) return Pick(a == zero, c, b);
  if constexpr (kCode == kFloor) return FloorOf(a);
  if constexpr (kCode == kLess) return Pick(a < b, one, zero);
  if constexpr (kCode == kLessEqual) return Pick(a <= b, one, zero);
  if constexpr (kCode == kEqual) return Pick(a == b, one, zero);
  if constexpr (std::is_same_v<T, double>) {
    if constexpr (kCode == kExp) return std::exp(a);
    if constexpr (kCode == kLog) return std::log(a);
    if constexpr (kCode == kLog1p) return std::log1p(a);
  }
  return zero;
}

constexpr bool HasSlope(Code code, int place) {
  if (code == kAddProduct || code == kSubtractProduct) return true;
  if (code == kSelect) return place > 0;
  if (code <= kDivide || code == kMin || code == kMax) return place < 2;
  return code < kFloor && place == 0;
}

// What the adjoint g of the result x adds to that of the operand at kPlace.
template <Code kCode, int kPlace, class T>
HWY_INLINE T Backward(T g, T x, T a, T b) {
  const T zero = Like(a, 0), other = kPlace == 0 ? b : a;
  if constexpr (kCode == kSelect)
    return kPlace == 1 ? Pick(a == zero, zero, g) : Pick(a == zero, g, zero);
  if constexpr (kCode == kMin || kCode == kMax)
    return kPlace == 0 ? Pick(x == a, g, zero) : Pick(x == a, zero, g);
  if constexpr (kCode == kSubtract && kPlace == 1) return zero - g;
  if constexpr (kCode == kAdd || kCode == kSubtract || kPlace == 2) return g;
  if constexpr (kCode == kMultiply || kCode == kAddProduct) return g * other;
  if constexpr (kCode == kSubtractProduct) return zero - g * other;
  if constexpr (kCode == kDivide) return kPlace == 0 ? g / b : zero - g / b * x;
  if constexpr (kCode == kSquare) return g * (a + a);
  if constexpr (kCode == kSqrt) return g / (x + x);
  if constexpr (kCode == kAbs) return Pick(a < zero, zero - g, g);
  if constexpr (kCode == kExp) return g * x;
  if constexpr (kCode == kLog) return g / a;
  if constexpr (kCode == kLog1p) return g / (a + Like(a, 1));
  return zero;
}

// clang-format off
#define MOTES_SWITCH_ON_CODE(code, STEP)                                                    \
  switch (code) {                                                                           \
    case kAdd: STEP(kAdd); break;                 case kSubtract: STEP(kSubtract); break;   \
    case kMultiply: STEP(kMultiply); break;       case kDivide: STEP(kDivide); break;       \
    case kAddProduct: STEP(kAddProduct); break;   case kSquare: STEP(kSquare); break;       \
    case kSubtractProduct: STEP(kSubtractProduct); break;                                   \
    case kSqrt: STEP(kSqrt); break;               case kAbs: STEP(kAbs); break;             \
    case kMin: STEP(kMin); break;                 case kMax: STEP(kMax); break;             \
    case kSelect: STEP(kSelect); break;           case kExp: STEP(kExp); break;             \
    case kLog: STEP(kLog); break;                 case kLog1p: STEP(kLog1p); break;         \
    case kFloor: STEP(kFloor); break;             case kLess: STEP(kLess); break;           \
    case kLessEqual: STEP(kLessEqual); break;     case kEqual: STEP(kEqual); break;         \
    default: __builtin_unreachable();                                                       \
  }
// clang-format on

// Like operations mostly follow each other, and then share one dispatch.
template <Code kCode>
HWY_INLINE void ScalarsOf(const TapeOperation*& next, const TapeOperation* end, double*& result,
                          const double* values) {
  do {
    const int32_t* args = next->args;
    *result++ = Forward<kCode>(values[args[0]], values[args[1]], values[args[2]]);
  } while (++next != end && next->code == kCode);
}

void Scalars(std::span<const TapeOperation> operations, int32_t out, double* values) {
  double* result = values + out;
  const TapeOperation *next = operations.data(), *end = next + operations.size();
  while (next != end) {
#define MOTES_STEP(code) ScalarsOf<code>(next, end, result, values)
    MOTES_SWITCH_ON_CODE(next->code, MOTES_STEP)
#undef MOTES_STEP
  }
}

template <Code kCode>
HWY_INLINE void ReverseScalar(const int32_t* args, double g, double x, const double* values,
                              double* adjoints) {
  const double a = values[args[0]], b = values[args[1]];
  if constexpr (HasSlope(kCode, 0)) adjoints[args[0]] += Backward<kCode, 0>(g, x, a, b);
  if constexpr (HasSlope(kCode, 1)) adjoints[args[1]] += Backward<kCode, 1>(g, x, a, b);
  if constexpr (HasSlope(kCode, 2)) adjoints[args[2]] += Backward<kCode, 2>(g, x, a, b);
}

// `left` operations are still to be reversed.
template <Code kCode>
HWY_INLINE void ReverseScalarsOf(const TapeOperation* operations, size_t& left, int32_t out,
                                 const double* values, double* adjoints) {
  do {
    const double g = adjoints[out + --left];
    if (g != 0)
      ReverseScalar<kCode>(operations[left].args, g, values[out + left], values, adjoints);
  } while (left > 0 && operations[left - 1].code == kCode);
}

void ReverseScalars(std::span<const TapeOperation> operations, int32_t out, const double* values,
                    double* adjoints) {
  for (size_t left = operations.size(); left > 0;) {
#define MOTES_STEP(code) ReverseScalarsOf<code>(operations.data(), left, out, values, adjoints)
    MOTES_SWITCH_ON_CODE(operations[left - 1].code, MOTES_STEP)
#undef MOTES_STEP
  }
}

// An operand of a run.
class Operand {
 public:
  HWY_INLINE Operand(const TapeOperation& operation, int place, const double* values)
      : first_(values + operation.args[place]) {
    if ((operation.shared >> place & 1) == 0) return;
    copies_.fill(*first_);
    first_ = copies_.data();
    mask_ = 0;
  }

  HWY_INLINE V operator[](size_t i) const { return hn::LoadU(D(), first_ + (i & mask_)); }

 private:
  std::array<double, kLanes> copies_;
  const double* first_;
  size_t mask_ = ~size_t{0};
};

template <Code kCode>
void RunOf(const TapeOperation& operation, double* out, size_t count, const double* values) {
  const Operand a(operation, 0, values), b(operation, 1, values), c(operation, 2, values);
  for (size_t i = 0; i < count; i += kLanes)
    hn::Store(Forward<kCode>(a[i], b[i], c[i]), D(), out + i);
}

void Run(const TapeOperation& operation, int32_t out, size_t count, double* values) {
#define MOTES_STEP(code) RunOf<code>(operation, values + out, count, values)
  MOTES_SWITCH_ON_CODE(operation.code, MOTES_STEP)
#undef MOTES_STEP
}

template <Code kCode, int kPlace>
HWY_INLINE void ReverseOperand(const TapeOperation& operation, int32_t out, size_t count,
                               const double* values, double* adjoints) {
  if (!HasSlope(kCode, kPlace) || (operation.active >> kPlace & 1) == 0) return;
  const Operand a(operation, 0, values), b(operation, 1, values);
  const double *results = values + out, *seeds = adjoints + out;
  double* target = adjoints + operation.args[kPlace];
  if ((operation.shared >> kPlace & 1) == 0) {
    for (size_t i = 0; i < count; i += kLanes) {
      const V g = hn::Load(D(), seeds + i);
      const V gain = Backward<kCode, kPlace>(g, hn::Load(D(), results + i), a[i], b[i]);
      hn::StoreU(hn::LoadU(D(), target + i) + hn::IfThenZeroElse(g == Splat(0), gain), D(),
                 target + i);
    }
    return;
  }
  LaneTotals totals(0);
  for (size_t first = 0; first < count; first += kMaxLanes) {
#pragma GCC unroll 8
    for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
      const size_t i = first + lane;
      const V g = hn::Load(D(), seeds + i);
      const V gain = Backward<kCode, kPlace>(g, hn::Load(D(), results + i), a[i], b[i]);
      totals.At(lane) = totals.At(lane) + hn::IfThenZeroElse(g == Splat(0), gain);
    }
  }
  *target += totals.Fold(std::plus());
}

template <Code kCode>
void ReverseRunOf(const TapeOperation& operation, int32_t out, size_t count, const double* values,
                  double* adjoints) {
  ReverseOperand<kCode, 0>(operation, out, count, values, adjoints);
  ReverseOperand<kCode, 1>(operation, out, count, values, adjoints);
  ReverseOperand<kCode, 2>(operation, out, count, values, adjoints);
}

void ReverseRun(const TapeOperation& operation, int32_t out, size_t count, const double* values,
                double* adjoints) {
#define MOTES_STEP(code) ReverseRunOf<code>(operation, out, count, values, adjoints)
  MOTES_SWITCH_ON_CODE(operation.code, MOTES_STEP)
#undef MOTES_STEP
}

#undef MOTES_SWITCH_ON_CODE

template <bool kSkipsZeros>
double SumOfProducts(const double* a, const double* b, size_t count) {
  LaneTotals totals(0);
  size_t first = 0;
  for (; first + kMaxLanes <= count; first += kMaxLanes) {
#pragma GCC unroll 8
    for (size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
      const V weight = hn::LoadU(D(), a + first + lane);
      const V term = weight * hn::LoadU(D(), b + first + lane);
      totals.At(lane) =
          totals.At(lane) + (kSkipsZeros ? hn::IfThenZeroElse(weight == Splat(0), term) : term);
    }
  }
  double sum = totals.Fold(std::plus());
  for (; first < count; ++first) sum += a[first] * b[first];
  return sum;
}

void AddScaled(const double* a, double scale, const double* b, double* out, size_t count) {
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes)
    hn::StoreU(hn::LoadU(D(), a + i) + Splat(scale) * hn::LoadU(D(), b + i), D(), out + i);
  for (; i < count; ++i) out[i] = a[i] + scale * b[i];
}

}  // namespace

SweepKernels Sweeps() {
  return {Scalars,  ReverseScalars, Run, ReverseRun, SumOfProducts<true>, SumOfProducts<false>,
          AddScaled};
}

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(Sweeps);

SweepKernels FindSweepKernels() { return HWY_DYNAMIC_DISPATCH(Sweeps)(); }

}  // namespace motes
#endif
