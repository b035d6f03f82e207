// Formulas built on the gamma function and the gamma distribution that several families share.
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_GAMMA_FORMULAS_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_GAMMA_FORMULAS_H_

#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

// log(Gamma(a + k) / (Gamma(a) a^k)) for a > 0 and k >= 0. It tends to 0 as `a` grows, and stays
// accurate where the difference of two log-gammas would be all rounding.
Expr LogRisingExcess(Expr a, Expr k);

// log(Gamma(a + k) / Gamma(a)).
Expr LogRising(Expr a, Expr k);

// log(n! / (k! (n - k)!)).
Expr LogChoose(Expr n, Expr k);

// Independent gamma draws divided by their sum. Never 0 / 0, however small the shapes.
std::vector<Expr> DrawDirichlet(const std::vector<Expr>& shapes, Draws& draws);

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_GAMMA_FORMULAS_H_
