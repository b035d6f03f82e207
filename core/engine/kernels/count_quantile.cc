#include "core/engine/kernels/count_quantile.h"

#include <algorithm>
#include <cmath>

#include "core/language/distributions/tails.h"

namespace motes {
namespace {

constexpr double kMostMeanToSum = 200;

// Adds up the probabilities from 0. The upper tail would be lost in the rounding of that sum.
double BySummation(double mean, double p, double uniform) {
  const double odds = p / (1 - p);
  double mass = std::exp(p == 0 ? -mean : mean / p * std::log1p(-p)), rate = mean / (1 - p);
  int count = 0;
  for (double left = uniform - mass; left > 0; left -= mass) {
    mass *= rate / ++count;
    rate -= odds;
  }
  return count;
}

// Whether P(X <= count) >= uniform, by the smaller of the two tails.
bool Reaches(double mean, double p, double count, double uniform) {
  if (count < 0) return false;
  const double failures = p == 0 ? HUGE_VAL : std::round(mean / p) - count;
  if (failures <= 0) return true;
  // Beyond this, the binomial is the Poisson distribution to within rounding.
  const bool is_poisson = p < 1e-15;
  const StandardLaw law = {is_poisson ? StandardLaw::kGamma : StandardLaw::kLogitBeta, count + 1,
                           is_poisson ? 1 : failures};
  const double at = is_poisson ? mean : std::log(p) - std::log1p(-p);
  return uniform < 0.5 ? !(law.Probability(at, Tail::kUpper) < uniform)
                       : !(law.Probability(at, Tail::kLower) > 1 - uniform);
}

}  // namespace

double CountQuantile(double mean, double probability, double uniform, double guess) {
  if (mean < kMostMeanToSum && uniform < 0.999) return BySummation(mean, probability, uniform);
  double count = std::max(guess, 0.0);
  if (Reaches(mean, probability, count, uniform)) {
    while (count > 0 && Reaches(mean, probability, count - 1, uniform)) --count;
    return count;
  }
  while (!Reaches(mean, probability, count + 1, uniform)) ++count;
  return count + 1;
}

}  // namespace motes
