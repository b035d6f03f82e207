#include "core/language/distributions/distribution.h"

#include "core/language/algebra/rearrange.h"

namespace motes {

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
  constexpr double kTolerance = 1e-6;
  const std::string cause = what + " must be at least 0 and add up to 1";
  Requirements requirements;
  Expr total = 0;
  for (const Expr& element : x) {
    requirements.push_back({element, 0, kInfinity, cause});
    total = total + element;
  }
  requirements.push_back({total, 1 - kTolerance, 1 + kTolerance, cause});
  return requirements;
}

Expr AllHold(const Requirements& requirements) {
  Expr all = 1;
  for (const Requirement& r : requirements)
    all = And(all, And(r.value >= r.low, r.value <= r.high));
  return all;
}

Expr Univariate::JointLogDensity(std::span<const Expr> x, std::span<const Expr> /*present*/) const {
  const Support range = support();
  Expr inside = range.whole() ? IsWhole(x[0]) : 1;
  if (!range.lower.Is(-kInfinity)) {
    inside = And(inside, range.kind == Support::kOpen ? x[0] > range.lower : x[0] >= range.lower);
  }
  if (!range.lower.Is(-kInfinity) || !range.upper.Is(kInfinity)) {
    inside = And(inside, x[0] <= (range.upper.Is(kInfinity) ? kLargest : range.upper));
  }
  return Select(inside, LogDensity(x[0]), -kInfinity);
}

Expr Univariate::TailProbability(Expr x, Tail tail) const {
  const Support range = support();
  const double when_above = tail == Tail::kLower ? 1 : 0;
  const Expr below = range.whole() ? x < range.lower : x <= range.lower;
  const Expr above = x >= range.upper;
  if (below.Is(1) || x.Is(-kInfinity)) return 1 - when_above;
  if (above.Is(1) || x.Is(kInfinity)) return when_above;
  const Expr inside = TailInside(range.whole() ? Floor(x) : x, tail);
  return Select(above, when_above, Select(below, 1 - when_above, inside));
}

}  // namespace motes
