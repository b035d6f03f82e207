#include "core/language/distributions/special_functions.h"

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <cmath>
#include <exception>
#include <numbers>

namespace motes {
namespace {

namespace math = boost::math;
namespace policies = boost::math::policies;

// A series that fails to converge throws, rather than return a wrong number.
using Policy =
    policies::policy<policies::domain_error<policies::ignore_error>,
                     policies::pole_error<policies::ignore_error>,
                     policies::overflow_error<policies::ignore_error>,
                     policies::promote_double<false>, policies::max_series_iterations<100'000>>;

// `function` for finite arguments; NaN for others and where it fails.
template <ScalarFunction function>
double Total(double a, double b, double c) {
  if (!std::isfinite(a) || !std::isfinite(b) || !std::isfinite(c)) return kNan;
  try {
    return function(a, b, c);
  } catch (const std::exception&) {
    return kNan;
  }
}

template <ScalarFunction lower, ScalarFunction upper>
Expr CallFor(Tail tail, Expr a, Expr b, Expr c = 0) {
  return Call(tail == Tail::kLower ? Total<lower> : Total<upper>, a, b, c);
}

double LogGammaSlope(double x, double, double) { return math::digamma(x, Policy()); }

double LogGammaCurvature(double x, double, double) { return math::trigamma(x, Policy()); }

double NormalBelow(double z, double, double) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

double NormalInverse(double p, double, double) {
  return -std::numbers::sqrt2 * math::erfc_inv(2 * p, Policy());
}

double GammaBelow(double a, double x, double) { return math::gamma_p(a, x, Policy()); }
double GammaAbove(double a, double x, double) { return math::gamma_q(a, x, Policy()); }
double GammaFromBelow(double a, double p, double) { return math::gamma_p_inv(a, p, Policy()); }
double GammaFromAbove(double a, double p, double) { return math::gamma_q_inv(a, p, Policy()); }

// Boost's continued fraction has no limit on its steps, which grow as the root of the shapes.
bool TooSlow(double a, double b) { return std::min(a, b) > 1e12; }

double BetaBelow(double a, double b, double x) {
  return TooSlow(a, b) ? kNan : math::ibeta(a, b, x, Policy());
}
double BetaAbove(double a, double b, double x) {
  return TooSlow(a, b) ? kNan : math::ibetac(a, b, x, Policy());
}
double BetaFromBelow(double a, double b, double p) {
  return TooSlow(a, b) ? kNan : math::ibeta_inv(a, b, p, Policy());
}
double BetaFromAbove(double a, double b, double p) {
  return TooSlow(a, b) ? kNan : math::ibetac_inv(a, b, p, Policy());
}

using Student = math::students_t_distribution<double, Policy>;
double StudentBelow(double df, double z, double) { return math::cdf(Student(df), z); }
double StudentInverse(double df, double p, double) { return math::quantile(Student(df), p); }

double PoissonBelow(double mean, double, double k) { return GammaAbove(k + 1, mean, 0); }
double PoissonAbove(double mean, double, double k) { return GammaBelow(k + 1, mean, 0); }

double BinomialBelow(double n, double p, double k) {
  return k >= n ? 1 : BetaAbove(k + 1, n - k, p);
}
double BinomialAbove(double n, double p, double k) {
  return k >= n ? 0 : BetaBelow(k + 1, n - k, p);
}

// Each form is exact where the other's argument rounds to 1.
double NegativeBinomialBelow(double mean, double size, double k) {
  return mean < size ? BetaAbove(k + 1, size, mean / (mean + size))
                     : BetaBelow(size, k + 1, size / (mean + size));
}
double NegativeBinomialAbove(double mean, double size, double k) {
  return mean < size ? BetaBelow(k + 1, size, mean / (mean + size))
                     : BetaAbove(size, k + 1, size / (mean + size));
}

// The first count at which `tail` has passed p, by doubling and then bisection.
template <ScalarFunction tail, Tail side>
double CountQuantile(double a, double b, double p) {
  double short_of = -1;
  double passed = kInfinity;
  while (passed - short_of > 1) {
    const double k = std::isinf(passed) ? 2 * short_of + 2 : std::floor((short_of + passed) / 2);
    const double level = tail(a, b, k);
    if (std::isnan(level) || k > 0x1p52) return kNan;
    ((side == Tail::kLower ? level >= p : level <= p) ? passed : short_of) = k;
  }
  return passed;
}

template <ScalarFunction below, ScalarFunction above>
Expr CountQuantileFor(Tail tail, Expr a, Expr b, Expr p) {
  return CallFor<CountQuantile<below, Tail::kLower>, CountQuantile<above, Tail::kUpper>>(tail, a, b,
                                                                                         p);
}

Expr Bounded(Expr x) { return Min(Max(x, -kLargest), kLargest); }

}  // namespace

Expr Digamma(Expr x) { return Call(Total<LogGammaSlope>, x); }

Expr Trigamma(Expr x) { return Call(Total<LogGammaCurvature>, x); }

bool IsDigamma(ScalarFunction function) { return function == Total<LogGammaSlope>; }

Expr NormalTail(Expr z, Tail tail) { return Call(NormalBelow, Reflect(z, tail)); }

Expr NormalQuantile(Expr p, Tail tail) { return Reflect(Call(Total<NormalInverse>, p), tail); }

Expr GammaTail(Expr shape, Expr x, Tail tail) {
  return CallFor<GammaBelow, GammaAbove>(tail, shape, Bounded(x));
}

Expr GammaQuantile(Expr shape, Expr p, Tail tail) {
  return CallFor<GammaFromBelow, GammaFromAbove>(tail, shape, p);
}

Expr BetaTail(Expr a, Expr b, Expr x, Tail tail) {
  return CallFor<BetaBelow, BetaAbove>(tail, a, b, x);
}

Expr BetaQuantile(Expr a, Expr b, Expr p, Tail tail) {
  return CallFor<BetaFromBelow, BetaFromAbove>(tail, a, b, p);
}

Expr StudentCdf(Expr df, Expr z) { return Call(Total<StudentBelow>, df, Bounded(z)); }

Expr StudentQuantile(Expr df, Expr p) { return Call(Total<StudentInverse>, df, p); }

Expr PoissonTail(Expr mean, Expr k, Tail tail) {
  return CallFor<PoissonBelow, PoissonAbove>(tail, mean, 0, k);
}

Expr BinomialTail(Expr n, Expr chance, Expr k, Tail tail) {
  return CallFor<BinomialBelow, BinomialAbove>(tail, n, chance, k);
}

Expr NegativeBinomialTail(Expr mean, Expr size, Expr k, Tail tail) {
  return CallFor<NegativeBinomialBelow, NegativeBinomialAbove>(tail, mean, size, k);
}

Expr PoissonQuantile(Expr mean, Expr p, Tail tail) {
  return CountQuantileFor<PoissonBelow, PoissonAbove>(tail, mean, 0, p);
}

Expr BinomialQuantile(Expr n, Expr chance, Expr p, Tail tail) {
  return CountQuantileFor<BinomialBelow, BinomialAbove>(tail, n, chance, p);
}

Expr NegativeBinomialQuantile(Expr mean, Expr size, Expr p, Tail tail) {
  return CountQuantileFor<NegativeBinomialBelow, NegativeBinomialAbove>(tail, mean, size, p);
}

}  // namespace motes
