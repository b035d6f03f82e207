#include "core/language/distributions/special_functions.h"

#include <array>
#include <cmath>
#include <numbers>

#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/gamma_formulas.h"
#include "core/language/distributions/tails.h"

namespace motes {
namespace {

using Kind = StandardLaw::Kind;
using enum StandardLaw::Kind;

// Those of every function here: a value or a level, and then the shapes a and b.
using Arguments = std::array<Expr, 3>;

Arguments ArgumentsOf(Expr call) { return {call.arg(0), call.arg(1), call.arg(2)}; }

Expr LogDensity(Kind kind, const Arguments& arguments) {
  const auto& [x, a, b] = arguments;
  const double log_root_two_pi = std::log(2 * std::numbers::pi) / 2;
  switch (kind) {
    case kNormal:
      return Square(x) * -0.5 - log_root_two_pi;
    case kGamma:
      return Sum({TimesOrZero(a - 1, Log(x)), -x, -LogGamma(a)});
    case kLogitBeta:
      return Sum({LogRising(Max(a, b), Min(b, a)), -LogGamma(Min(b, a)), -(a * Log1pExp(-x)),
                  -(b * Log1pExp(x))});
    default:
      return Sum(
          {LogRisingExcess(a / 2, 0.5) - log_root_two_pi, Log1p(x * x / a) * ((a + 1) * -0.5)});
  }
}

// The derivative by a shape, which has no closed form, by central differences of the fourth order.
// A log tail is smooth on the scale of the shape or of its root, whichever is less, so that the
// relative error is about 1e-10.
Expr SlopeByShape(const ScalarFunction& function, const Arguments& arguments, int place) {
  const Expr step = Min(arguments[place], Sqrt(arguments[place])) * 1e-3;
  const auto change = [&](double steps) {
    Arguments below = arguments, above = arguments;
    below[place] = below[place] - step * steps;
    above[place] = above[place] + step * steps;
    const Expr start = Call(function, below[0], below[1], below[2]);
    return Call(function, above[0], above[1], above[2]) - start;
  };
  const Expr near = change(1);
  return (near * 8 - change(2)) / (step * 12);
}

// One tail of one distribution, as functions of the graph.
template <Kind kKind, Tail kTail>
struct TailFunctions {
  static constexpr double kSign = kTail == Tail::kLower ? 1 : -1;
  static constexpr VectorCode CodeOf(VectorCode lower, VectorCode upper) {
    if (kKind != kNormal) return VectorCode::kNone;
    return kTail == Tail::kLower ? lower : upper;
  }

  static Expr LogAt(const Arguments& at) { return Call(kLog, at[0], at[1], at[2]); }

  static Expr LogSlope(const Arguments& at, int place) {
    if (place > 0) return SlopeByShape(kLog, at, place);
    const Expr log_tail = LogAt(at);
    return Exp(LogDensity(kKind, at) - log_tail) * kSign;
  }

  static Expr Slope(Expr call, int place) {
    const Arguments at = ArgumentsOf(call);
    return place > 0 ? call * LogSlope(at, place) : Exp(LogDensity(kKind, at)) * kSign;
  }

  // By the implicit function theorem, since the log tail at the quantile is the level.
  static Expr QuantileSlope(Expr call, int place) {
    const Arguments at = {call, call.arg(1), call.arg(2)};
    const Expr by_value = LogSlope(at, 0);
    return (place == 0 ? 1 : -LogSlope(at, place)) / by_value;
  }

  template <double (StandardLaw::*kMember)(double, Tail) const>
  static double Evaluate(double x, double a, double b) {
    return (StandardLaw{kKind, a, b}.*kMember)(x, kTail);
  }

  static const ScalarFunction kLog, kProbability, kQuantile;
};

template <Kind kKind, Tail kTail>
const ScalarFunction TailFunctions<kKind, kTail>::kLog = {
    .name = "cdf",
    .evaluate = Evaluate<&StandardLaw::LogProbability>,
    .partial = [](Expr call, int place) { return LogSlope(ArgumentsOf(call), place); },
    .vector_code = CodeOf(VectorCode::kNormalLogCdf, VectorCode::kNormalLogCcdf)};

template <Kind kKind, Tail kTail>
const ScalarFunction TailFunctions<kKind, kTail>::kProbability = {
    .name = "cdf",
    .evaluate = Evaluate<&StandardLaw::Probability>,
    .partial = Slope,
    .log = [](Expr call) { return LogAt(ArgumentsOf(call)); },
    .log_complement =
        [](Expr call) { return TailFunctions<kKind, Opposite(kTail)>::LogAt(ArgumentsOf(call)); },
    .vector_code = CodeOf(VectorCode::kNormalCdf, VectorCode::kNormalCcdf)};

template <Kind kKind, Tail kTail>
const ScalarFunction TailFunctions<kKind, kTail>::kQuantile = {
    .name = "quantile", .evaluate = Evaluate<&StandardLaw::Quantile>, .partial = QuantileSlope};

template <Kind kKind>
Expr TailOf(Expr x, Tail tail, Expr a = 1, Expr b = 1) {
  return Call(tail == Tail::kLower ? TailFunctions<kKind, Tail::kLower>::kProbability
                                   : TailFunctions<kKind, Tail::kUpper>::kProbability,
              x, a, b);
}

template <Kind kKind>
Expr QuantileOf(Expr p, Tail tail, Expr a = 1, Expr b = 1) {
  return Call(tail == Tail::kLower ? TailFunctions<kKind, Tail::kLower>::kQuantile
                                   : TailFunctions<kKind, Tail::kUpper>::kQuantile,
              LogOf(p), a, b);
}

// The log tails of the counts, as PoissonTail and the others below define them.
struct PoissonCount {
  static constexpr const char* kName = "the quantile of poisson";
  static double LogTail(double k, double mean, double /*unused*/, Tail tail) {
    return StandardLaw{kGamma, k + 1}.LogProbability(mean, Opposite(tail));
  }
};

struct BinomialCount {
  static constexpr const char* kName = "the quantile of binomial";
  static double LogTail(double k, double n, double log_odds, Tail tail) {
    if (k >= n) return tail == Tail::kLower ? 0 : -kInfinity;
    return StandardLaw{kLogitBeta, k + 1, n - k}.LogProbability(log_odds, Opposite(tail));
  }
};

struct NegativeBinomialCount {
  static constexpr const char* kName = "the quantile of negative_binomial";
  static double LogTail(double k, double mean, double size, Tail tail) {
    return StandardLaw{kLogitBeta, k + 1, size}.LogProbability(std::log(mean / size),
                                                               Opposite(tail));
  }
};

// The first count at which the tail has passed the level, by doubling and then bisection.
template <typename Count, Tail kTail>
double FindCount(double log_level, double a, double b) {
  // A level that a tail meets exactly, such as 1/2, may differ from it by rounding.
  const double slack = 1e-14 * std::abs(log_level);
  double short_of = -1;
  double passed = kInfinity;
  while (passed - short_of > 1) {
    const double k = std::isinf(passed) ? 2 * short_of + 2 : std::floor((short_of + passed) / 2);
    const double excess = Count::LogTail(k, a, b, kTail) - log_level;
    if (std::isnan(excess) || k > 0x1p52) return kNan;
    if (kTail == Tail::kLower ? excess >= -slack : excess <= slack) {
      passed = k;
    } else {
      short_of = k;
    }
  }
  return passed;
}

template <typename Count>
Expr CountQuantile(Expr p, Tail tail, Expr a, Expr b = 0) {
  static constexpr ScalarFunction kFromBelow = {Count::kName, FindCount<Count, Tail::kLower>};
  static constexpr ScalarFunction kFromAbove = {Count::kName, FindCount<Count, Tail::kUpper>};
  return Call(tail == Tail::kLower ? kFromBelow : kFromAbove, LogOf(p), a, b);
}

}  // namespace

Expr NormalTail(Expr z, Tail tail) { return TailOf<kNormal>(z, tail); }

Expr NormalQuantile(Expr p, Tail tail) { return QuantileOf<kNormal>(p, tail); }

Expr GammaTail(Expr shape, Expr x, Tail tail) { return TailOf<kGamma>(x, tail, shape); }

Expr GammaQuantile(Expr shape, Expr p, Tail tail) { return QuantileOf<kGamma>(p, tail, shape); }

Expr BetaTail(Expr a, Expr b, Expr x, Tail tail) {
  return TailOf<kLogitBeta>(LogOdds(x), tail, a, b);
}

Expr BetaQuantile(Expr a, Expr b, Expr p, Tail tail) {
  return 1 / (1 + Exp(-QuantileOf<kLogitBeta>(p, tail, a, b)));
}

Expr StudentCdf(Expr df, Expr z) { return TailOf<kStudent>(z, Tail::kLower, df); }

Expr StudentQuantile(Expr df, Expr p) { return QuantileOf<kStudent>(p, Tail::kLower, df); }

Expr PoissonTail(Expr mean, Expr k, Tail tail) { return GammaTail(k + 1, mean, Opposite(tail)); }

Expr BinomialTail(Expr n, Expr success, Expr k, Tail tail) {
  const Expr successes = k + 1;
  return BetaTail(successes, n - k, success, Opposite(tail));
}

Expr NegativeBinomialTail(Expr mean, Expr size, Expr k, Tail tail) {
  const Expr log_odds = LogOf(mean / size);
  return TailOf<kLogitBeta>(log_odds, Opposite(tail), k + 1, size);
}

Expr PoissonQuantile(Expr mean, Expr p, Tail tail) {
  return CountQuantile<PoissonCount>(p, tail, mean);
}

Expr BinomialQuantile(Expr n, Expr success, Expr p, Tail tail) {
  return CountQuantile<BinomialCount>(p, tail, n, LogOdds(success));
}

Expr NegativeBinomialQuantile(Expr mean, Expr size, Expr p, Tail tail) {
  return CountQuantile<NegativeBinomialCount>(p, tail, mean, size);
}

}  // namespace motes
