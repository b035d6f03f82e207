#include "core/language/distributions/gamma_formulas.h"

#include <algorithm>

#include "core/language/algebra/rearrange.h"

namespace motes {
namespace {

// G(a) has the law of G(a + 1) U^(1/a) (Stuart 1962). The powers are taken relative to the
// largest, so that they cannot all underflow.
std::vector<Expr> DrawScaledGammas(const std::vector<Expr>& shapes, Draws& draws) {
  std::vector<Expr> gammas;
  gammas.reserve(shapes.size());
  for (const Expr& shape : shapes) {
    gammas.push_back(Max(Ratio(Log(draws.Uniform()), shape), -kLargest));
  }
  Expr largest = gammas[0];
  for (size_t i = 1; i < shapes.size(); ++i) largest = Max(largest, gammas[i]);
  for (size_t i = 0; i < shapes.size(); ++i) {
    const Expr boosted = draws.Gamma(shapes[i] + 1);
    gammas[i] = boosted * Exp(gammas[i] - largest);
  }
  return gammas;
}

}  // namespace

Expr LogRisingExcess(Expr a, Expr k) {
  const Expr direct = Sum({LogGamma(a + k), -LogGamma(a), -(k * Log(a))});
  const Expr stirling = Sum({(a + k - 0.5) * Log1p(k / a), -k, -(k / (12 * a * (a + k)))});
  return Select(a > 1e4, stirling, direct);
}

Expr LogRising(Expr a, Expr k) { return Sum({LogRisingExcess(a, k), k * Log(a)}); }

Expr LogChoose(Expr n, Expr k) {
  return Sum({LogGamma(n + 1), -LogGamma(k + 1), -LogGamma(n + (1 - k))});
}

std::vector<Expr> DrawDirichlet(const std::vector<Expr>& shapes, Draws& draws) {
  std::vector<Expr> gammas;
  if (std::ranges::any_of(shapes, [](Expr shape) { return (shape >= 0.5).Is(1); })) {
    for (const Expr& shape : shapes) gammas.push_back(draws.Gamma(shape));
  } else {
    gammas = DrawScaledGammas(shapes, draws);
  }
  const Expr total = Sum(gammas);
  for (Expr& gamma : gammas) gamma = gamma / total;
  return gammas;
}

}  // namespace motes
