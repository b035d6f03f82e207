#include "core/language/algebra/polygamma.h"

#include <boost/math/special_functions/polygamma.hpp>
#include <cmath>
#include <exception>

namespace motes {
namespace {

double Evaluate(double x, double order, double /*unused*/) {
  namespace policies = boost::math::policies;
  if (!std::isfinite(x)) return kNan;
  try {
    return boost::math::polygamma(static_cast<int>(order), x,
                                  policies::policy<policies::promote_double<false>>());
  } catch (const std::exception&) {
    return kNan;
  }
}

Expr Partial(Expr call, int /*place*/) {
  return Polygamma(static_cast<int>(*call.arg(1).constant()) + 1, call.arg(0));
}

constexpr ScalarFunction kPolygamma = {"lgamma", Evaluate, Partial};

}  // namespace

Expr Polygamma(int order, Expr x) { return Call(kPolygamma, x, order); }

}  // namespace motes
