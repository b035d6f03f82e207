#include "core/language/lowering/vector_functions.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/sample_statistics.h"
#include "core/language/lowering/expressions.h"
#include "core/language/lowering/operators.h"

namespace motes {
namespace {

Expr Fold(const Value& value, Expr start, Expr (*function)(Expr, Expr)) {
  if (value.size() == 0) return start;
  return std::accumulate(value.elements.begin() + 1, value.elements.end(), value[0], function);
}

// Of one argument, its extreme element; of several, the extreme at each place.
template <Expr (*kFunction)(Expr, Expr), int kSign>
Value Extreme(const Invocation& in) {
  if (in.arguments.size() == 1) return Fold(in.arguments[0], kSign * kInfinity, kFunction);
  Value result = in.arguments[0];
  for (const Value& next : std::span(in.arguments).subspan(1)) {
    result = Combine(in.scope, result, next, in.call.span, kFunction);
  }
  return result;
}

Value Total(const Invocation& in) { return Sum(in.arguments[0].elements); }
Value Mean(const Invocation& in) { return Total(in)[0] / in.arguments[0].size(); }
Value Product(const Invocation& in) { return Fold(in.arguments[0], 1, operator*); }
Value Length(const Invocation& in) {
  const Value& value = in.arguments[0];
  return Expr(value.rank() == 0 ? 1 : value.shape[0]);
}

Value Dot(const Invocation& in) {
  return Sum(
      Combine(in.scope, OfRank(in, 0, 1), OfRank(in, 1, 1), in.call.span, operator*).elements);
}

Value CumulativeSum(const Invocation& in) {
  Value sums = OfRank(in, 0, 1);
  std::partial_sum(sums.elements.begin(), sums.elements.end(), sums.elements.begin());
  return sums;
}

// exp(x - shift), with the shift that keeps all from overflowing.
Value ShiftedExponentials(Value x, Expr& shift) {
  shift = Min(Max(Fold(x, 0, Max), -kLargest), kLargest);
  for (Expr& element : x.elements) element = Exp(element - shift);
  return x;
}

Value Softmax(const Invocation& in) {
  Expr shift;
  Value weights = ShiftedExponentials(OfRank(in, 0, 1), shift);
  const Expr total = Sum(weights.elements);
  for (Expr& weight : weights.elements) weight = weight / total;
  return weights;
}

Value LogSumExp(const Invocation& in) {
  std::vector<Expr> all;
  for (const Value& value : in.arguments)
    all.insert(all.end(), value.elements.begin(), value.elements.end());
  Expr shift;
  const Value weights = ShiftedExponentials(Value::Vector(all), shift);
  return shift + Log(Sum(weights.elements));
}

// The diagonal matrix of a vector, or the diagonal of a matrix.
Value Diagonal(const Invocation& in) {
  const Value& x = in.arguments[0].rank() == 2 ? in.arguments[0] : OfRank(in, 0, 1);
  const int n = std::min(x.shape[0], x.shape.back());
  Value result(x.rank() == 1 ? Shape{n, n} : Shape{n}, {});
  result.elements.resize(in.scope.unit().Allot(result.shape, in.call.span));
  for (int i = 0; i < n; ++i) {
    result.elements[x.rank() == 1 ? i * n + i : i] = x.rank() == 1 ? x[i] : x.At({i + 1, i + 1});
  }
  return result;
}

Value Transpose(const Invocation& in) {
  const Value& x = OfRank(in, 0, 2);
  Value result({x.shape[1], x.shape[0]}, {});
  for (int i = 0; i < x.size(); ++i)
    result.elements.push_back(x.At({i % x.shape[0] + 1, i / x.shape[0] + 1}));
  return result;
}

Value Repeat(const Invocation& in) {
  const Value& item = in.arguments[0];
  const int count = EvaluateWhole(in.scope, in.call.operands[1], "the count of rep");
  if (count < 0) in.scope.Fail(in.call.operands[1].span, "the count of rep must be at least 0");
  Value result(item.shape, {});
  result.shape.insert(result.shape.begin(), count);
  result.elements.resize(in.scope.unit().Allot(result.shape, in.call.span));
  for (int i = 0; i < result.size(); ++i) result.elements[i] = item[i % item.size()];
  return result;
}

// Numbers and vectors join end to end, and matrices one below the other.
Value Concatenate(const Invocation& in) {
  const auto deepest = std::ranges::max_element(in.arguments, {}, &Value::rank);
  Value joined(deepest->rank() == 0 ? Shape{0} : deepest->shape, {});
  const Shape row(joined.shape.begin() + 1, joined.shape.end());
  joined.shape[0] = 0;
  for (size_t i = 0; i < in.arguments.size(); ++i) {
    const Value& part = in.arguments[i];
    const bool one_row = part.shape == row;
    if (!one_row &&
        (part.rank() == 0 || !std::ranges::equal(std::span(part.shape).subspan(1), row)))
      in.scope.Fail(in.call.operands[i].span,
                    "cannot join " + Describe(part.shape) + " to " + Describe(deepest->shape));
    joined.shape[0] += one_row ? 1 : part.shape[0];
    in.scope.unit().Allot(joined.shape, in.call.span);
    joined.elements.insert(joined.elements.end(), part.elements.begin(), part.elements.end());
  }
  return joined;
}

const std::vector<Expr>& SampleOf(const Invocation& in, int least) {
  const Value& sample = OfRank(in, 0, 1);
  if (sample.size() < least)
    in.scope.Fail(in.call.span, absl::StrCat("this ", in.call.text, " needs at least ", least,
                                             " values, but has ", sample.size()));
  return sample.elements;
}

Value Sd(const Invocation& in) { return SampleSd(SampleOf(in, 2)); }

Value AutocorrelationAt(const Invocation& in) {
  const int lag = EvaluateWhole(in.scope, in.call.operands[1], "the lag of autocorrelation");
  if (lag < 0)
    in.scope.Fail(in.call.operands[1].span, "the lag of autocorrelation must be at least 0");
  return Autocorrelation(SampleOf(in, std::max(lag, 1) + 1), lag);
}

Value QuantilesOfSample(const Invocation& in) {
  Value quantiles = in.arguments[1];
  for (Expr& level : quantiles.elements) {
    if (const double given = level.constant().value_or(0); !(given >= 0 && given <= 1))
      in.scope.Fail(in.call.operands[1].span, "the level of sample_quantile must be from 0 to 1");
    level = SampleQuantile(SampleOf(in, 1), level);
  }
  return quantiles;
}

constexpr int kAny = kMaxElements;

constexpr auto kFunctions = std::to_array<VectorFunction>({
    {"min", Extreme<Min, 1>, 1, kAny},
    {"max", Extreme<Max, -1>, 1, kAny},
    {"sum", Total},
    {"prod", Product},
    {"mean", Mean},
    {"sd", Sd},
    {"autocorrelation", AutocorrelationAt, 2, 2},
    {"sample_quantile", QuantilesOfSample, 2, 2},
    {"length", Length},
    {"dot", Dot, 2, 2},
    {"cumsum", CumulativeSum},
    {"softmax", Softmax},
    {"log_sum_exp", LogSumExp, 1, kAny},
    {"diag", Diagonal},
    {"transpose", Transpose},
    {"rep", Repeat, 2, 2},
    {"concat", Concatenate, 1, kAny},
});

}  // namespace

const Value& OfRank(const Invocation& in, int argument, int rank) {
  const Value& value = in.arguments[argument];
  if (value.rank() == rank) return value;
  in.scope.Fail(in.call.operands[argument].span, in.call.text + " needs a " +
                                                     (rank == 1 ? "vector" : "matrix") +
                                                     ", but this is " + Describe(value.shape));
}

std::span<const VectorFunction> VectorFunctions() { return kFunctions; }

}  // namespace motes
