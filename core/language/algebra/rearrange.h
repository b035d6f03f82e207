// Equal forms of an expression that leave less to do for each particle, because the parts which
// all particles share are combined first. They differ from the original by rounding, so they are
// not for values that must stay whole.
#ifndef CORE_LANGUAGE_ALGEBRA_REARRANGE_H_
#define CORE_LANGUAGE_ALGEBRA_REARRANGE_H_

#include <optional>
#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

struct Factored {
  Expr coefficient;  // shared
  Expr rest;         // 1 if the whole is shared
};

// Draws the shared factors out of a product or quotient.
Factored Factor(Expr x);

// `x` with each of its terms in the form coefficient * rest.
Expr Regroup(Expr x);
// start + Regroup(x), as a chain of multiply-adds.
Expr Accumulate(Expr start, Expr x);

// Adds the shared terms first.
Expr Sum(std::vector<Expr> terms);

// a / b, without a division for each particle where that can be had.
Expr Ratio(Expr a, Expr b);

// a * b, but 0 where a is 0 even if b is infinite: for terms such as y log(p).
Expr TimesOrZero(Expr a, Expr b);

// sum + a * b, leaving out a product with the number 0, so that sparse matrices cost less.
Expr AddProduct(Expr sum, Expr a, Expr b);

// x / factor, if `factor` can be cancelled from every term of `x`.
std::optional<Expr> Cancel(Expr x, Expr factor);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_REARRANGE_H_
