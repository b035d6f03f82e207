// The derivatives of the log of the gamma function, from Boost.Math.
#ifndef CORE_LANGUAGE_ALGEBRA_POLYGAMMA_H_
#define CORE_LANGUAGE_ALGEBRA_POLYGAMMA_H_

#include "core/language/algebra/expr.h"

namespace motes {

// The derivative of order `order` + 1, so that order 0 is the digamma function.
Expr Polygamma(int order, Expr x);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_POLYGAMMA_H_
