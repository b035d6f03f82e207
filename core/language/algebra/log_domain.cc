#include "core/language/algebra/log_domain.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "core/language/algebra/rearrange.h"

namespace motes {
namespace {

// How many nodes one search for a form may look into, which bounds its time and its stack.
constexpr int kNodeBudget = 512;

// Below this, h and 1 - exp(-h) are the same double.
constexpr double kNegligibleHazard = 1e-100;

bool IsComplement(Expr x) { return x.op() == Op::kSubtract && x.arg(0).Is(1); }

// The u of -expm1(u), which is 1 - exp(u).
std::optional<Expr> ExponentOfComplement(Expr x) {
  if (x.op() != Op::kMultiply || !x.arg(1).Is(-1) || x.arg(0).op() != Op::kExpm1)
    return std::nullopt;
  return x.arg(0).arg(0);
}

class FormFinder {
 public:
  std::optional<Expr> Log(Expr x) {
    if (const std::optional<double> log_odds = x.log_odds()) return -Log1pExp(-*log_odds);
    if (--budget_ < 0) return std::nullopt;
    if (IsComplement(x)) return LogComplement(x.arg(1));
    if (const std::optional<Expr> exponent = ExponentOfComplement(x)) return OneMinusExp(*exponent);
    switch (x.op()) {
      case Op::kExp:
        return x.arg(0);
      case Op::kCall:
        if (x.function()->log == nullptr) return std::nullopt;
        return x.function()->log(x);
      case Op::kSelect:
        return OfChoice(x, Log(x.arg(1)), Log(x.arg(2)), motes::Log);
      case Op::kMultiply:
      case Op::kDivide:
        return OfProduct(x);
      case Op::kAdd:
        return OfSum(x);
      case Op::kSubtract:
        return OfDifference(x);
      case Op::kPower:
        return OfPower(x);
      default:
        return std::nullopt;
    }
  }

  std::optional<Expr> LogComplement(Expr p) {
    if (const std::optional<double> log_odds = p.log_odds()) return -Log1pExp(*log_odds);
    if (--budget_ < 0) return std::nullopt;
    if (IsComplement(p)) return AnyLog(p.arg(1));
    if (const std::optional<Expr> exponent = ExponentOfComplement(p)) return *exponent;
    if (p.op() == Op::kExp) return OneMinusExp(p.arg(0));
    if (p.op() == Op::kCall && p.function()->log_complement != nullptr)
      return p.function()->log_complement(p);
    if (p.op() == Op::kSelect) {
      return OfChoice(p, LogComplement(p.arg(1)), LogComplement(p.arg(2)),
                      [](Expr side) { return Log1p(-side); });
    }
    if (const std::optional<Expr> log_odds = LogOddsOfShare(p)) return -Log1pExp(*log_odds);
    const std::optional<Expr> log = Log(p);
    return log ? std::optional(Log1mExp(*log)) : std::nullopt;
  }

 private:
  Expr AnyLog(Expr x) {
    const std::optional<Expr> log = Log(x);
    return log ? *log : motes::Log(x);
  }

  // Whether x has a form that is never negative, whatever the parameters and the states.
  bool IsNonNegative(Expr x) {
    if (x.constant()) return *x.constant() >= 0;
    if (--budget_ < 0) return false;
    if (IsComplement(x)) return IsProbability(x.arg(1));
    if (x.op() == Op::kCall) return x.function()->log != nullptr;
    if (x.op() == Op::kSelect) return IsNonNegative(x.arg(1)) && IsNonNegative(x.arg(2));
    if (x.op() == Op::kAdd || x.op() == Op::kMultiply || x.op() == Op::kDivide)
      return IsNonNegative(x.arg(0)) && IsNonNegative(x.arg(1));
    return x.op() == Op::kExp;
  }

  bool IsProbability(Expr x) {
    if (x.constant()) return *x.constant() >= 0 && *x.constant() <= 1;
    if (--budget_ < 0) return false;
    if (IsComplement(x)) return IsProbability(x.arg(1));
    if (x.op() == Op::kCall) return x.function()->log_complement != nullptr;
    if (x.op() == Op::kSelect) return IsProbability(x.arg(1)) && IsProbability(x.arg(2));
    if (x.op() == Op::kMultiply) return IsProbability(x.arg(0)) && IsProbability(x.arg(1));
    return RestOfShare(x).has_value();
  }

  void AddTerms(Expr sum, std::vector<Expr>& terms) {
    if (sum.op() != Op::kAdd || --budget_ < 0) return terms.push_back(sum);
    AddTerms(sum.arg(0), terms);
    AddTerms(sum.arg(1), terms);
  }

  // The b of a share a / (a + b) of non-negative terms, such as the logistic function or a softmax.
  std::optional<Expr> RestOfShare(Expr x) {
    if (x.op() != Op::kDivide || x.arg(1).op() != Op::kAdd) return std::nullopt;
    std::vector<Expr> terms;
    AddTerms(x.arg(1), terms);
    const auto own = std::ranges::find_if(terms, [&](Expr term) { return term.SameAs(x.arg(0)); });
    if (own == terms.end() || !IsNonNegative(x.arg(1))) return std::nullopt;
    terms.erase(own);
    return Sum(terms);
  }

  std::optional<Expr> LogOddsOfShare(Expr x) {
    const std::optional<Expr> rest = RestOfShare(x);
    if (!rest) return std::nullopt;
    const Expr own = AnyLog(x.arg(0));
    return own - AnyLog(*rest);
  }

  template <typename Plain>
  static std::optional<Expr> OfChoice(Expr x, const std::optional<Expr>& first,
                                      const std::optional<Expr>& second, const Plain& plain) {
    if (!first && !second) return std::nullopt;
    const Expr chosen = first ? *first : plain(x.arg(1));
    return Select(x.arg(0), chosen, second ? *second : plain(x.arg(2)));
  }

  // log(1 - exp(u)).
  Expr OneMinusExp(Expr u) {
    const std::optional<Expr> log_hazard = Log(-u);
    const Expr usual = Log1mExp(u);
    return log_hazard ? Select(-u < kNegligibleHazard, *log_hazard, usual) : usual;
  }

  // The logarithms of two factors may be taken apart if one of them cannot be negative.
  std::optional<Expr> OfProduct(Expr x) {
    const Expr a = x.arg(0), b = x.arg(1);
    if (x.op() == Op::kDivide && b.op() == Op::kAdd && (b.arg(0).SameAs(a) || b.arg(1).SameAs(a))) {
      if (const std::optional<Expr> log_odds = LogOddsOfShare(x)) return -Log1pExp(-*log_odds);
    }
    const std::optional<Expr> log_a = Log(a), log_b = Log(b);
    if (!log_a && !log_b) return std::nullopt;
    if (!IsNonNegative(a) && !IsNonNegative(b)) return std::nullopt;
    const Expr first = log_a ? *log_a : motes::Log(a), second = log_b ? *log_b : motes::Log(b);
    return x.op() == Op::kMultiply ? first + second : first - second;
  }

  // A longer sum, such as that of a softmax, is cheaper as it stands.
  std::optional<Expr> OfSum(Expr x) {
    const Expr a = x.arg(0), b = x.arg(1);
    if (a.op() == Op::kAdd || b.op() == Op::kAdd || !IsNonNegative(x)) return std::nullopt;
    const std::optional<Expr> log_a = Log(a);
    if (!log_a) return std::nullopt;
    return LogAddExp(*log_a, AnyLog(b));
  }

  // The probability of an interval, from the tail in which it lies.
  std::optional<Expr> OfDifference(Expr x) {
    const Expr a = x.arg(0), b = x.arg(1);
    const std::optional<Expr> log_a = Log(a), log_b = Log(b);
    if (!log_a && !log_b) return std::nullopt;
    if ((!log_a && !a.constant()) || (!log_b && !b.constant())) return std::nullopt;
    const Expr lower = LogSubtractExp(AnyLog(a), AnyLog(b));
    const Expr rest_a = LogComplement(a).value_or(Log1p(-a));
    const Expr upper = LogSubtractExp(LogComplement(b).value_or(Log1p(-b)), rest_a);
    return Select(b >= 0, Select(And(b > 0.5, a <= 1), upper, lower), motes::Log(x));
  }

  std::optional<Expr> OfPower(Expr x) {
    const Expr base = x.arg(0);
    std::optional<Expr> log = Log(base);
    if (!log && IsComplement(base)) log = Log1p(-base.arg(1));
    if (!log) return std::nullopt;
    const Expr product = TimesOrZero(x.arg(1), *log);
    return IsNonNegative(base) ? product : Select(base >= 0, product, motes::Log(x));
  }

  int budget_ = kNodeBudget;
};

}  // namespace

std::optional<Expr> LogFromForm(Expr x) { return FormFinder().Log(x); }

std::optional<Expr> LogComplementFromForm(Expr p) { return FormFinder().LogComplement(p); }

Expr LogOf(Expr x) {
  // Shared factors are drawn out first, so that no logarithm is left for each particle.
  const auto [coefficient, rest] = Factor(x);
  if (rest.op() == Op::kExp) return Log(rest) + LogOf(coefficient);
  const std::optional<Expr> log = LogFromForm(x);
  return log ? *log : Log(x);
}

Expr LogComplement(Expr p) {
  const std::optional<Expr> log = LogComplementFromForm(p);
  return log ? *log : Log1p(-p);
}

Expr LogOdds(Expr p) {
  const Expr log = LogOf(p);
  return log - LogComplement(p);
}

Expr Difference(Expr a, Expr b) {
  if (!a.constant() || !b.constant() || !(a.Is(1) || a.log_odds())) return a - b;
  if (!b.log_odds()) {
    if (a.log_odds()) return a - b;
    return Expr::Probability(1 - *b.constant(), -*LogOdds(b).constant());
  }
  const double high = a.log_odds().value_or(kInfinity), low = *b.log_odds();
  if (!(high > low)) return a - b;
  // With the logistic function s, s(high) - s(low) = s(high) s(-low) (1 - exp(low - high)).
  const Expr log = Log1mExp(low - high) - Log1pExp(-high) - Log1pExp(low);
  const Expr log_rest = LogAddExp(-Log1pExp(high), -Log1pExp(-low));
  return Expr::Probability(std::exp(*log.constant()), *(log - log_rest).constant());
}

Expr Log1pExp(Expr x) {
  const Expr positive = Max(x, 0);
  return positive + Log1p(Exp(-Abs(x)));
}

Expr Log1mExp(Expr x) {
  const Expr near_zero = Log(-Expm1(x)), far = Log1p(-Exp(x));
  return Select(x > -std::numbers::ln2, near_zero, far);
}

Expr LogAddExp(Expr a, Expr b) {
  if (a.Is(-kInfinity)) return b;
  if (b.Is(-kInfinity)) return a;
  // At a tie, Max takes its derivative from `a` and Min from `b`.
  const Expr larger = Max(a, b), smaller = Min(b, a);
  return larger + Log1p(Exp(smaller - Max(larger, -kLargest)));
}

Expr LogSubtractExp(Expr a, Expr b) {
  return b.Is(-kInfinity) ? a : a + Log1mExp(b - Max(a, -kLargest));
}

}  // namespace motes
