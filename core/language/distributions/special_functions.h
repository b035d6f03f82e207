// Distribution functions and their inverses, as expressions. All but the tails of the normal run
// one particle at a time. They give NaN for invalid arguments. Each has its derivatives and its
// logarithm (see log_domain.h), and a quantile reads its level through that logarithm.
#ifndef CORE_LANGUAGE_DISTRIBUTIONS_SPECIAL_FUNCTIONS_H_
#define CORE_LANGUAGE_DISTRIBUTIONS_SPECIAL_FUNCTIONS_H_

#include "core/language/distributions/distribution.h"

namespace motes {

Expr NormalTail(Expr z, Tail tail);
Expr NormalQuantile(Expr p, Tail tail);

// Of scale 1.
Expr GammaTail(Expr shape, Expr x, Tail tail);
Expr GammaQuantile(Expr shape, Expr p, Tail tail);

Expr BetaTail(Expr a, Expr b, Expr x, Tail tail);
Expr BetaQuantile(Expr a, Expr b, Expr p, Tail tail);

// The lower tail, of location 0 and scale 1.
Expr StudentCdf(Expr df, Expr z);
Expr StudentQuantile(Expr df, Expr p);

// For a whole number k in the support, short of its upper end.
Expr PoissonTail(Expr mean, Expr k, Tail tail);
Expr BinomialTail(Expr n, Expr success, Expr k, Tail tail);
Expr NegativeBinomialTail(Expr mean, Expr size, Expr k, Tail tail);

// These are step functions, and have no derivatives.
Expr PoissonQuantile(Expr mean, Expr p, Tail tail);
Expr BinomialQuantile(Expr n, Expr success, Expr p, Tail tail);
Expr NegativeBinomialQuantile(Expr mean, Expr size, Expr p, Tail tail);

// For distributions that are symmetric about 0, whose upper tail is the lower one reflected.
inline Expr Reflect(Expr z, Tail tail) { return tail == Tail::kLower ? z : -z; }

}  // namespace motes

#endif  // CORE_LANGUAGE_DISTRIBUTIONS_SPECIAL_FUNCTIONS_H_
