// Logarithms of probabilities, computed without the probabilities. A double holds neither 1e-400
// nor 1 - 1e-20, but it holds log p and log(1 - p) for both. These functions find in an expression
// the forms that have such logarithms: exponentials, distribution functions, the logistic function,
// and the complements, products, quotients and differences of those.
#ifndef CORE_LANGUAGE_ALGEBRA_LOG_DOMAIN_H_
#define CORE_LANGUAGE_ALGEBRA_LOG_DOMAIN_H_

#include <optional>

#include "core/language/algebra/expr.h"

namespace motes {

// log(x) and log(1 - p), if the expression has one of those forms.
std::optional<Expr> LogFromForm(Expr x);
std::optional<Expr> LogComplementFromForm(Expr p);

// The same for any expression.
Expr LogOf(Expr x);
Expr LogComplement(Expr p);

// log(p / (1 - p)).
Expr LogOdds(Expr p);

// a - b. If those are numbers that know their log odds, so does the difference.
Expr Difference(Expr a, Expr b);

// log(1 + exp(x)).
Expr Log1pExp(Expr x);
// log(1 - exp(x)), for x <= 0 (Maechler 2012).
Expr Log1mExp(Expr x);
// log(exp(a) + exp(b)).
Expr LogAddExp(Expr a, Expr b);
// log(exp(a) - exp(b)), for a >= b.
Expr LogSubtractExp(Expr a, Expr b);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_LOG_DOMAIN_H_
