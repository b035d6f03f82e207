// Tails and quantiles of a distribution on the whole numbers from `first`, given their
// probabilities.
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_FINITE_TABLE_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_FINITE_TABLE_H_

#include <vector>

#include "core/language/distributions/distribution.h"

namespace motes {

Expr TableTail(const std::vector<Expr>& probabilities, int first, Expr x, Tail tail);

// Never an outcome of probability 0, even if rounding keeps the total from being 1.
Expr TableQuantile(const std::vector<Expr>& probabilities, int first, Expr p, Tail tail);

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_FINITE_TABLE_H_
