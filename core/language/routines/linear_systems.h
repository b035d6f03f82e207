// What a linear system comes to over a step, and in the long run. Matrices are square, and row by
// row.

#ifndef CORE_LANGUAGE_ROUTINES_LINEAR_SYSTEMS_H_
#define CORE_LANGUAGE_ROUTINES_LINEAR_SYSTEMS_H_

#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

using Entries = std::vector<Expr>;

// x(1) = transition x(0) + integral b + factor z for dx = (A x + b) dt + noise, with z standard
// normal.
struct LinearStep {
  Entries transition;  // exp(A)
  Entries integral;    // of exp(A s), for s from 0 to 1
  Entries factor;      // lower triangular; empty with no noise
};

// `covariance` is that of the noise in a unit of time, and empty if there is none. It uses Taylor
// series on a short step, which it then doubles, so that stiffness does no harm.
LinearStep SolveLinearStep(int size, const Entries& a, const Entries& covariance);

// mean + factor z. Both are NaN if the system does not settle.
struct StationaryLaw {
  std::vector<Expr> mean;
  Entries factor;
};

// Of x' = A x + b + noise, or with `continuous` of dx = (A x + b) dt + noise, by the doubling of
// Smith (1968).
StationaryLaw SolveStationaryLaw(const Entries& a, const std::vector<Expr>& b,
                                 const Entries& covariance, bool continuous);

}  // namespace motes

#endif  // CORE_LANGUAGE_ROUTINES_LINEAR_SYSTEMS_H_
