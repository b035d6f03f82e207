// The tails of the four continuous distributions that those of all the others are made from, on
// plain doubles. They come from Boost.Math. Where that underflows, their logarithms come from
// series and continued fractions (Olver et al., NIST Handbook, sections 7.12, 8.7, 8.9 and 15.7).
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_TAILS_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_TAILS_H_

#include "core/language/distributions/distribution.h"

namespace motes {

struct StandardLaw {
  enum Kind {
    kNormal,
    kGamma,      // of shape a and scale 1
    kLogitBeta,  // of log(X / (1 - X)) for X ~ beta(a, b), which keeps both ends of X apart
    kStudent,    // of a degrees of freedom
  };

  // P(X <= x) or P(X > x), and its logarithm. All three give NaN if the shapes are invalid, or if
  // a series does not converge.
  double Probability(double x, Tail tail) const;
  double LogProbability(double x, Tail tail) const;
  // The inverse of LogProbability.
  double Quantile(double log_probability, Tail tail) const;

  Kind kind = kNormal;
  double a = 1;
  double b = 1;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_TAILS_H_
