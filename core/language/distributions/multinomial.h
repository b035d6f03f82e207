// The multinomial draw, which flows use too.
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_MULTINOMIAL_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_MULTINOMIAL_H_

#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

// Splits `count` in proportion to `weights`, by one binomial draw for each but the last.
std::vector<Expr> DrawMultinomial(Expr count, const std::vector<Expr>& weights, Draws& draws);

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_MULTINOMIAL_H_
