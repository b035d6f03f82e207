// wrapped_normal and von_mises, for angles in radians.

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "boost/math/special_functions/bessel.hpp"
#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/distributions/family.h"

namespace motes {
namespace {

using std::numbers::pi;

Expr Wrap(Expr angle) { return angle - Floor(angle * (0.5 / pi) + 0.5) * (2 * pi); }

// The log of the sum of the normal density over all turns, over its value at the nearest, which is
// `distance` away. For a wide normal, the Fourier series converges faster.
double SumOverTurns(double distance, double sd, double /*unused*/) {
  constexpr double kNegligible = 40;
  const double variance = sd * sd;
  if (2 * pi * (pi - distance) > kNegligible * variance) return 0;
  double sum = 0;
  if (sd < 2) {
    for (const int turn : {-3, -2, -1, 1, 2, 3})
      sum += std::exp(-2 * pi * turn * (pi * turn + distance) / variance);
    return std::log1p(sum);
  }
  for (int k = 1; k <= 4; ++k) sum += 2 * std::exp(-k * k * variance / 2) * std::cos(k * distance);
  return std::log1p(sum) + std::log(sd / std::sqrt(2 * pi)) + distance * distance / (2 * variance);
}

constexpr ScalarFunction kSumOverTurns = {
    .name = "wrapped_normal",
    .evaluate = SumOverTurns,
    .partial =
        [](Expr call, int place) {
          const Expr step = Min(call.arg(1) * call.arg(1), call.arg(1)) * 1e-5;
          const auto at = [&](Expr shift) {
            return Call(*call.function(), call.arg(0) + (place == 0 ? shift : 0),
                        call.arg(1) + (place == 1 ? shift : 0));
          };
          const Expr below = at(-step);
          return (at(step) - below) / (step * 2);
        },
    .vector_code = VectorCode::kWrapping};

// log(exp(-x) I(x)) for the modified Bessel function of order 0 or 1.
double EvaluateScaledBessel(double x, double order, double /*unused*/) {
  if (!(x >= 0)) return kNan;
  if (x < 500) return std::log(boost::math::cyl_bessel_i(order, x)) - x;
  double term = 1, sum = 0;
  for (int k = 1; k <= 6; ++k)
    sum += term *= ((2 * k - 1) * (2 * k - 1) - 4 * order * order) / (8 * k * x);
  return std::log1p(sum) - std::log(2 * pi * x) / 2;
}

Expr LogScaledBessel(Expr x) {
  static constexpr ScalarFunction kAnyOrder = {"von_mises", EvaluateScaledBessel};
  static constexpr ScalarFunction kOrderZero = {
      .name = "von_mises",
      .evaluate = EvaluateScaledBessel,
      .partial = [](Expr call, int /*place*/) {
        return Expm1(Call(kAnyOrder, call.arg(0), 1) - call);
      }};
  return Call(kOrderZero, x);
}

// The rejection sampler of Best and Fisher (1979). It needs more than one uniform number, so `seed`
// starts a generator of its own.
double DrawVonMises(double seed, double concentration, double /*unused*/) {
  if (!(concentration >= 0 && concentration <= kLargest)) return kNan;
  if (concentration < 1e-12) return pi * (2 * seed - 1);
  uint64_t state = std::bit_cast<uint64_t>(seed);
  const auto uniform = [&] {  // SplitMix64
    uint64_t bits = state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return (static_cast<double>((bits ^ bits >> 31) >> 12) + 0.5) * 0x1p-52;
  };
  // This is their r less 1, which keeps its digits for a large concentration.
  const double half = 0.5 / concentration,
               excess = half + half * half / (1 + std::sqrt(1 + half * half));
  const double spread = std::sqrt(excess / (2 + excess));
  while (true) {
    const double angle = 2 * std::atan(spread * std::tan(pi * (uniform() - 0.5)));
    const double c = concentration * (excess + 2 * std::pow(std::sin(angle / 2), 2));
    if (!(std::log(c / uniform()) + 1 - c < 0)) return angle;
  }
}

// Any real number is an angle, and draws lie between -pi and pi.
class Circular : public Univariate {
 public:
  Support support() const final { return {Support::kClosed, -pi, pi, false, true}; }
  Expr TailInside(Expr /*x*/, Tail /*tail*/) const final { RefuseTails(); }
  Expr Quantile(Expr /*p*/, Tail /*tail*/) const final { RefuseTails(); }

 private:
  [[noreturn]] static void RefuseTails() {
    throw NoTails{
        "an angle has no tails, so it has no cdf or quantile, and cannot be truncated, rounded or "
        "censored"};
  }
};

class WrappedNormal : public Circular {
 public:
  explicit WrappedNormal(const Arguments& arguments)
      : mean_(Regroup(arguments[0].scalar())), sd_(arguments[1].scalar()) {}

  Requirements Requires(Use use) const override {
    return {Scale(sd_, "the sd of wrapped_normal", use),
            Finite(mean_, "the mean of wrapped_normal")};
  }
  // The mean moves to the turn that is nearest the observation.
  NormalMoments AsNormal(std::span<const Expr> x) const override {
    return {{Select(IsPresent(x[0]), x[0] - Wrap(x[0] - mean_), mean_)}, {sd_ * Abs(sd_)}};
  }
  Expr Draw(Draws& draws) const override { return Wrap(mean_ + draws.Normal() * sd_); }
  Expr LogDensity(Expr x) const override {
    const Expr distance = Abs(Wrap(x - mean_));
    return Sum({-0.5 * Log(2 * pi), -LogOf(sd_), Square(Ratio(distance, sd_)) * -0.5,
                Call(kSumOverTurns, distance, sd_)});
  }

 private:
  Expr mean_, sd_;
};

class VonMises : public Circular {
 public:
  explicit VonMises(const Arguments& arguments)
      : mean_(arguments[0].scalar()), concentration_(arguments[1].scalar()) {}

  Requirements Requires(Use /*use*/) const override {
    return {NotNegative(concentration_, "the concentration of von_mises"),
            Finite(mean_, "the mean of von_mises")};
  }
  Expr Draw(Draws& draws) const override {
    static constexpr ScalarFunction kDraw = {"a draw from von_mises", DrawVonMises};
    return Wrap(mean_ + Call(kDraw, draws.Uniform(), concentration_));
  }
  Expr LogDensity(Expr x) const override {
    const Expr half_chord = Unary(Op::kSin, (x - mean_) * 0.5);
    return Sum({-Log(2 * pi), -LogScaledBessel(concentration_),
                Square(half_chord) * (concentration_ * -2)});
  }

 private:
  Expr mean_, concentration_;
};

}  // namespace

std::vector<Family> CircularFamilies() {
  return {{"wrapped_normal", {{{"mean"}}, {{"sd"}}}, Make<WrappedNormal>},
          {"von_mises", {{{"mean"}}, {{"concentration"}}}, Make<VonMises>}};
}

}  // namespace motes
