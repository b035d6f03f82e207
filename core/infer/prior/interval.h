// The map from the whole line to an open interval: the identity with no bounds, the exponential
// with one, and the logistic function with two.
//
// A prior such as beta(0.01, 0.01) has most of its mass where a value rounds to a bound. All those
// coordinates give the nearest double inside the interval, its edge. Their distances from the
// bounds are kept as logarithms, so that the prior's density there is still right.
#ifndef CORE_INFER_PRIOR_INTERVAL_H_
#define CORE_INFER_PRIOR_INTERVAL_H_

#include "core/language/algebra/expr.h"

namespace motes {

struct Interval {
  struct Point {
    double value = 0;
    double log_above_low = 0;   // log(value - low), if that bound is finite
    double log_below_high = 0;  // log(high - value), likewise
    double log_jacobian = 0;    // -inf if the interval has no room for a value
  };

  Point At(double coordinate) const;
  // The inverse. A value on a bound is taken at the edge; one beyond it gives NaN.
  double CoordinateOf(double value) const;
  // -1 or 1 if the value stands for all the coordinates below or above its own, and otherwise 0.
  int TailOf(double value) const;

  // The least and the greatest value that At gives.
  double lower_edge() const;
  double upper_edge() const;

  double low = -kInfinity;
  double high = kInfinity;
};

// Interval::At as an expression. Its value may round to a bound, but does not underflow or
// overflow.
Expr ToInterval(Expr coordinate, Expr low, Expr high);

}  // namespace motes

#endif  // CORE_INFER_PRIOR_INTERVAL_H_
