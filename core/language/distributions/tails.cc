#include "core/language/distributions/tails.h"

#include <algorithm>
#include <bit>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/fraction.hpp>
#include <cmath>
#include <cstdint>
#include <exception>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/functional/function_ref.h"
#include "core/language/algebra/log_domain.h"
#include "core/language/distributions/gamma_formulas.h"

namespace motes {
namespace {

namespace math = boost::math;
namespace policies = boost::math::policies;
using std::numbers::pi;

constexpr uintmax_t kMostTerms = 100'000;

// A series that fails to converge throws, rather than return a wrong number.
using Policy =
    policies::policy<policies::domain_error<policies::ignore_error>,
                     policies::pole_error<policies::ignore_error>,
                     policies::overflow_error<policies::ignore_error>,
                     policies::promote_double<false>, policies::max_series_iterations<kMostTerms>>;
using Student = math::students_t_distribution<double, Policy>;

// Below this, a probability is about to lose digits to underflow.
constexpr double kFarTail = 1e-280;

// Boost's continued fraction for the beta distribution has no limit on its steps, which grow as the
// root of the smaller shape.
constexpr double kLargestBetaShape = 1e12;

double LogGammaOf(double x) { return Apply(Op::kLogGamma, x); }
double LogLogistic(double x) { return -*Log1pExp(-x).constant(); }
double Reflected(double x, Tail tail) { return tail == Tail::kLower ? x : -x; }

template <typename Compute>
double NanOnFailure(const StandardLaw& law, double x, const Compute& compute) {
  if (std::isnan(x) || !(law.a > 0 && law.a <= kLargest) || !(law.b > 0 && law.b <= kLargest) ||
      (law.kind == StandardLaw::kLogitBeta && std::min(law.a, law.b) > kLargestBetaShape)) {
    return kNan;
  }
  try {
    return compute();
  } catch (const std::exception&) {
    return kNan;
  }
}

// b0 + a1 / (b1 + a2 / (b2 + ...)), where term(n) gives (an, bn).
double ContinuedFraction(absl::FunctionRef<std::pair<double, double>(double)> term) {
  struct Terms {
    using result_type = std::pair<double, double>;
    result_type operator()() { return term(n++); }
    absl::FunctionRef<result_type(double)> term;
    double n = 0;
  } terms = {term};
  uintmax_t used = kMostTerms;
  const double value = math::tools::continued_fraction_b(terms, 1e-15, used);
  return used < kMostTerms ? value : kNan;
}

// For z below -35, by the asymptotic series of the Mills ratio.
double FarNormalTail(double z) {
  const double w = 1 / (z * z);
  const double series = -w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w))));
  return -z * z / 2 - std::log(-z) - std::log(2 * pi) / 2 + std::log1p(series);
}

double FarGammaTail(double a, double x, Tail tail) {
  const double log_leading = a * std::log(x) - x - LogGammaOf(a);
  return log_leading - std::log(ContinuedFraction([&](double n) {
           if (tail == Tail::kUpper) return std::pair(n * (a - n), x - a + 2 * n + 1);
           const double half = std::floor(n / 2);
           return std::pair(n == 2 * half ? half * x : -(a + half) * x, a + n);
         }));
}

// The lower tail, x^a (1 - x)^(b - 1) F(1, 1 - b; a + 1; -odds) / (a B(a, b)), with the
// hypergeometric function F by Gauss's continued fraction.
double FarBetaTail(double a, double b, double log_odds) {
  const double odds = std::exp(log_odds);
  const double fraction = ContinuedFraction([&](double n) {
    const double half = std::floor(n / 2);
    const double product = n == 2 * half ? half * (a + b + half - 1) : -(a + half) * (b - 1 - half);
    return std::pair(odds * (product / (a + n - 1) / (a + n)), 1.0);
  });
  const auto [less, more] = std::minmax(a, b);
  const double log_beta = LogGammaOf(less) - *LogRising(more, less).constant();
  return a * LogLogistic(log_odds) + (b - 1) * LogLogistic(-log_odds) - std::log(a) - log_beta -
         std::log(fraction);
}

double FarTail(const StandardLaw& law, double x, Tail tail) {
  if (std::isinf(x)) return -kInfinity;
  switch (law.kind) {
    case StandardLaw::kNormal:
      return FarNormalTail(Reflected(x, tail));
    case StandardLaw::kGamma:
      return x <= 0 ? -kInfinity : FarGammaTail(law.a, x, tail);
    case StandardLaw::kLogitBeta:
      return tail == Tail::kLower ? FarBetaTail(law.a, law.b, x) : FarBetaTail(law.b, law.a, -x);
    default:
      return FarBetaTail(law.a / 2, 0.5, std::log(law.a) - 2 * std::log(std::abs(x))) -
             std::numbers::ln2;
  }
}

// Boost gets whichever of X and 1 - X is the smaller, since the other may round to 1.
double LogitBetaTail(double a, double b, double log_odds, Tail tail) {
  if (log_odds > 0) return LogitBetaTail(b, a, -log_odds, Opposite(tail));
  const double odds = std::exp(log_odds), x = odds / (1 + odds);
  if (x < kFarTail) {
    const double log_lower = FarBetaTail(a, b, log_odds);
    return tail == Tail::kLower ? std::exp(log_lower) : -std::expm1(log_lower);
  }
  return tail == Tail::kLower ? math::ibeta(a, b, x, Policy()) : math::ibetac(a, b, x, Policy());
}

double LogitBetaQuantile(double a, double b, double p, Tail tail) {
  if (tail == Tail::kUpper) return -LogitBetaQuantile(b, a, p, Tail::kLower);
  double rest = 0;
  const double x = math::ibeta_inv(a, b, p, &rest, Policy());
  return std::log(x) - std::log(rest);
}

// The first double at which the tail has passed the level. Doubles of one sign are in the order of
// their bits, so bisection on those ends in 64 steps.
double Bisect(const StandardLaw& law, double log_probability, Tail tail) {
  const auto value = [](int64_t rank) {
    return std::copysign(std::bit_cast<double>(std::abs(rank)), static_cast<double>(rank));
  };
  int64_t passed = std::bit_cast<int64_t>(kInfinity);
  int64_t short_of = law.kind == StandardLaw::kGamma ? 0 : -passed;
  while (short_of + 1 < passed) {
    const int64_t middle = std::midpoint(short_of, passed);
    const double level = law.LogProbability(value(middle), tail);
    if (std::isnan(level)) return kNan;
    if (tail == Tail::kLower ? level >= log_probability : level <= log_probability) {
      passed = middle;
    } else {
      short_of = middle;
    }
  }
  return value(passed);
}

}  // namespace

double StandardLaw::Probability(double x, Tail tail) const {
  return NanOnFailure(*this, x, [&]() -> double {
    if (std::isinf(x)) return Reflected(x, tail) > 0 ? 1 : 0;
    switch (kind) {
      case kNormal:
        return std::erfc(-Reflected(x, tail) / std::numbers::sqrt2) / 2;
      case kGamma:
        return tail == Tail::kLower ? math::gamma_p(a, x, Policy()) : math::gamma_q(a, x, Policy());
      case kLogitBeta:
        return LogitBetaTail(a, b, x, tail);
      default:
        return a == 1 ? std::atan2(1, -Reflected(x, tail)) / pi
                      : math::cdf(Student(a), Reflected(x, tail));
    }
  });
}

double StandardLaw::LogProbability(double x, Tail tail) const {
  const double p = Probability(x, tail);
  if (p > 0.99) return std::log1p(-Probability(x, Opposite(tail)));
  return p < kFarTail ? FarTail(*this, x, tail) : std::log(p);
}

double StandardLaw::Quantile(double log_probability, Tail tail) const {
  return NanOnFailure(*this, log_probability, [&]() -> double {
    double p = std::exp(log_probability);
    if (p < kFarTail) return Bisect(*this, log_probability, tail);
    if (p > 0.5) {
      p = -std::expm1(log_probability);
      tail = Opposite(tail);
    }
    switch (kind) {
      case kNormal:
        return Reflected(-std::numbers::sqrt2 * math::erfc_inv(2 * p, Policy()), tail);
      case kGamma:
        return tail == Tail::kLower ? math::gamma_p_inv(a, p, Policy())
                                    : math::gamma_q_inv(a, p, Policy());
      case kLogitBeta:
        return LogitBetaQuantile(a, b, p, tail);
      default:
        return Reflected(math::quantile(Student(a), p), tail);
    }
  });
}

}  // namespace motes
