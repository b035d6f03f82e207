#include "core/language/distributions/distribution.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "absl/strings/str_format.h"
#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/algebra/substitute.h"

namespace motes {
namespace {

constexpr double kSimplexTolerance = 1e-6;

// A total other than 1 among the vectors of numbers that `x` chooses from, as when it is a row of a
// constant matrix.
std::optional<double> WrongTotal(std::span<const Expr> x) {
  constexpr int kMostElements = 10'000;
  std::vector<std::vector<Expr>> pending = {{x.begin(), x.end()}};
  for (size_t seen = 0; !pending.empty() && seen <= kMostElements; seen += x.size()) {
    const std::vector<Expr> row = std::move(pending.back());
    pending.pop_back();
    const auto choice = std::ranges::find(row, Op::kSelect, &Expr::op);
    if (choice == row.end()) {
      if (!std::ranges::all_of(row, [](Expr p) { return p.constant().has_value(); })) continue;
      const double total = *Sum(row).constant();
      if (std::abs(total - 1) > kSimplexTolerance) return total;
      continue;
    }
    for (const int side : {1, 2}) {
      for (Expr& p : pending.emplace_back(row)) {
        if (p.op() == Op::kSelect && p.arg(0).SameAs(choice->arg(0))) p = p.arg(side);
      }
    }
  }
  return std::nullopt;
}

// The number `p`, which is the law's tail at the number `x`, with its log odds. Folding the
// constants has lost the form that gives those, so the tail is built again on a variable.
Expr WithLogOdds(const Univariate& law, Expr x, Tail tail, double p) {
  // Whether this p would keep any.
  if (!Expr::Probability(p, 1).log_odds()) return p;
  Graph graph;
  Workspace workspace(graph);
  const Expr variable(workspace, graph.Leaf(Op::kParameter));
  const Expr log_odds = LogOdds(law.TailInside(variable, tail));
  Substitution at_x(workspace);
  at_x.Replace(variable, x);
  return Expr::Probability(p, at_x(log_odds).constant().value_or(kNan));
}

}  // namespace

Requirement Finite(Expr x, const std::string& what) {
  return {x, -kLargest, kLargest, what + " must be finite"};
}

Requirement Positive(Expr x, const std::string& what) {
  return {x, kSmallest, kLargest, what + " must be finite and above 0"};
}

Requirement NotNegative(Expr x, const std::string& what) {
  return {x, 0, kLargest, what + " must be finite and at least 0"};
}

Requirement Scale(Expr x, const std::string& what, Use use) {
  return use == Use::kDraw ? NotNegative(x, what) : Positive(x, what);
}

Requirement Probability(Expr x, const std::string& what) {
  return {x, 0, 1, what + " must be from 0 to 1"};
}

Requirement Count(Expr x, const std::string& what) {
  return {Select(IsWhole(x), x, -1), 0, 0x1p53, what + " must be a whole number from 0 to 2^53"};
}

Requirements Simplex(std::span<const Expr> x, const std::string& what) {
  std::string cause = what + " must be at least 0 and add up to 1";
  if (const std::optional<double> total = WrongTotal(x))
    absl::StrAppendFormat(&cause, ", but they add up to %.9g", *total);
  Requirements requirements;
  Expr total = 0;
  for (const Expr& element : x) {
    requirements.push_back({element, 0, kInfinity, cause});
    total = total + element;
  }
  requirements.push_back({total, 1 - kSimplexTolerance, 1 + kSimplexTolerance, cause});
  return requirements;
}

Expr AllHold(const Requirements& requirements) {
  Expr all = 1;
  for (const Requirement& r : requirements)
    all = And(all, And(r.value >= r.low, r.value <= r.high));
  return all;
}

Expr Univariate::InSupport(Expr x) const {
  const Support range = support();
  Expr inside = range.whole() ? IsWhole(x) : 1;
  if (range.lenient) return inside;
  if (!range.lower.Is(-kInfinity))
    inside = And(inside, range.kind == Support::kOpen ? x > range.lower : x >= range.lower);
  if (!range.lower.Is(-kInfinity) || !range.upper.Is(kInfinity))
    inside = And(inside, x <= (range.upper.Is(kInfinity) ? kLargest : range.upper));
  return inside;
}

Expr Univariate::JointLogDensity(std::span<const Expr> x, std::span<const Expr> /*present*/) const {
  const Expr inside = InSupport(x[0]);
  return Select(inside, LogDensity(x[0]), -kInfinity);
}

Expr Univariate::IsAtom(Expr x) const { return support().whole() ? InSupport(x) : 0; }

Expr Univariate::LogMassBetween(Expr a, Expr b) const {
  const auto log_tail = [&](Expr x, Tail tail) { return LogOf(TailProbability(x, tail)); };
  const Expr below = log_tail(a, Tail::kLower), upper = below > std::log(0.5);
  const Expr larger = Select(upper, log_tail(a, Tail::kUpper), log_tail(b, Tail::kLower));
  return LogSubtractExp(larger, Select(upper, log_tail(b, Tail::kUpper), below));
}

Expr Univariate::TailProbability(Expr x, Tail tail) const {
  const Support range = support();
  const double when_above = tail == Tail::kLower ? 1 : 0;
  const Expr below = range.whole() || range.atoms ? x < range.lower : x <= range.lower;
  const Expr above = x >= range.upper;
  if (below.Is(1) || x.Is(-kInfinity)) return 1 - when_above;
  if (above.Is(1) || x.Is(kInfinity)) return when_above;
  if (range.whole()) x = Floor(x);
  Expr inside = TailInside(x, tail);
  if (inside.constant() && x.constant()) inside = WithLogOdds(*this, x, tail, *inside.constant());
  return Select(above, when_above, Select(below, 1 - when_above, inside));
}

}  // namespace motes
