#include "core/language/algebra/rearrange.h"

#include <algorithm>

namespace motes {
namespace {

// How many nodes one rearrangement may look into, which bounds its time and its stack.
constexpr int kNodeBudget = 64;

bool IsSum(Expr x) { return x.op() == Op::kAdd || x.op() == Op::kSubtract; }

Factored Factor(Expr x, int& budget) {
  if (x.shared()) return {x, 1};
  if ((x.op() != Op::kMultiply && x.op() != Op::kDivide) || --budget < 0) return {1, x};
  const Factored a = Factor(x.arg(0), budget);
  const Factored b = Factor(x.arg(1), budget);
  const Expr coefficient = Binary(x.op(), a.coefficient, b.coefficient);
  return {coefficient, Binary(x.op(), a.rest, b.rest)};
}

Expr Accumulate(Expr start, double sign, Expr x, int& budget) {
  if (IsSum(x) && !x.shared() && --budget >= 0) {
    const Expr first = Accumulate(start, sign, x.arg(0), budget);
    return Accumulate(first, x.op() == Op::kAdd ? sign : -sign, x.arg(1), budget);
  }
  const auto [coefficient, rest] = Factor(x);
  if (coefficient.Is(-sign) && !start.Is(0)) return start - rest;
  return start + rest * (coefficient * sign);
}

// Whether rearranging would spare a division, or a multiplication by a shared factor.
bool Gains(Expr x, int& budget) {
  if (x.shared() || --budget < 0) return false;
  if (IsSum(x)) return Gains(x.arg(0), budget) || Gains(x.arg(1), budget);
  if (x.op() != Op::kMultiply && x.op() != Op::kDivide) return false;
  if (x.op() == Op::kDivide && x.arg(1).shared()) return true;
  const auto has_coefficient = [](Expr part) {
    return !part.shared() && !Factor(part).coefficient.Is(1);
  };
  return has_coefficient(x.arg(0)) || has_coefficient(x.arg(1));
}

std::optional<Expr> Cancel(Expr x, Expr factor, int& budget) {
  if (x.SameAs(factor)) return 1;
  if (x.Is(0)) return 0;
  if (x.shared() || --budget < 0) return std::nullopt;
  if (x.op() == Op::kMultiply || x.op() == Op::kDivide) {
    if (const auto a = Cancel(x.arg(0), factor, budget)) return Binary(x.op(), *a, x.arg(1));
    if (x.op() == Op::kDivide) return std::nullopt;
    const auto b = Cancel(x.arg(1), factor, budget);
    return b ? std::optional(x.arg(0) * *b) : std::nullopt;
  }
  if (!IsSum(x) && x.op() != Op::kSelect) return std::nullopt;
  const int first = IsSum(x) ? 0 : 1;
  const auto a = Cancel(x.arg(first), factor, budget);
  const auto b = a ? Cancel(x.arg(first + 1), factor, budget) : std::nullopt;
  if (!b) return std::nullopt;
  return IsSum(x) ? Binary(x.op(), *a, *b) : Select(x.arg(0), *a, *b);
}

// Ranks a term by how often the engine must compute it.
int Frequency(Expr x) {
  if ((x.dependence() & (kOnStates | kOnDraws)) != 0) return 4;
  if (!x.shared()) return 3;
  return ((x.dependence() & kOnParameters) != 0 ? 2 : 0) + (x.dependence() == kOnData ? 1 : 0);
}

}  // namespace

Factored Factor(Expr x) {
  int budget = kNodeBudget;
  return Factor(x, budget);
}

Expr Regroup(Expr x) {
  int budget = kNodeBudget;
  return Gains(x, budget) ? Accumulate(0, x) : x;
}

Expr Accumulate(Expr start, Expr x) {
  int budget = kNodeBudget;
  return Accumulate(start, 1, x, budget);
}

Expr Sum(std::vector<Expr> terms) {
  std::ranges::stable_sort(terms, {}, Frequency);
  Expr sum = 0;
  for (const Expr& term : terms) sum = sum + term;
  return sum;
}

Expr Ratio(Expr a, Expr b) {
  if (a.shared() && b.shared()) return a / b;
  if (b.shared()) return a * (1 / b);
  const auto [coefficient, rest] = Factor(b);
  return rest.op() == Op::kExp ? Ratio(a, coefficient) * (1 / rest) : a / b;
}

Expr TimesOrZero(Expr a, Expr b) { return Select(a, a * b, 0); }

Expr AddProduct(Expr sum, Expr a, Expr b) { return a.Is(0) || b.Is(0) ? sum : sum + a * b; }

std::optional<Expr> Cancel(Expr x, Expr factor) {
  int budget = kNodeBudget;
  return Cancel(x, factor, budget);
}

}  // namespace motes
