// The Cholesky factorisation of a covariance matrix, written out in the graph.
#ifndef CORE_LANGUAGE_ALGEBRA_CHOLESKY_H_
#define CORE_LANGUAGE_ALGEBRA_CHOLESKY_H_

#include <span>
#include <vector>

#include "core/language/algebra/value.h"
#include "core/language/distributions/distribution.h"

namespace motes {

struct Cholesky {
  // The solutions of lower z = x, and of its transpose.
  std::vector<Expr> Whiten(std::span<const Expr> x) const;
  std::vector<Expr> SolveTransposed(std::span<const Expr> x) const;

  std::vector<std::vector<Expr>> lower;  // row i has i + 1 entries
  Requirements requirements;
};

// A draw allows a singular matrix: a pivot of 0 then gives a column of zeros.
Cholesky Factorize(const Value& matrix, Use use,
                   const std::string& what = "the covariance of multi_normal");

// With the row and column of the identity for each element that is not present.
Value MarginalCovariance(Value covariance, std::span<const Expr> present);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_CHOLESKY_H_
