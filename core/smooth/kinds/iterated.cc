// The approximate Gaussian smoothers: the iterated ones of the extended and the unscented Kalman
// filter, and that of the Laplace approximation.

#include <vector>

#include "core/smooth/kalman.h"
#include "core/smooth/method.h"

namespace motes {
namespace {

constexpr char kExtended[] = "ekf", kUnscented[] = "ukf", kLaplace[] = "laplace";

template <const char* kName>
SmootherKind OnFilter(int rank) {
  return {.name = kName,
          .rank = rank,
          .has_paths = true,
          .by_default = false,
          .check = [](const Model& model) { return CheckFilter(*FindFilterKind(kName), model); },
          .own_filter = [](const Model& /*model*/) { return FindFilterKind(kName); },
          .make = MakeOnFilter<KalmanSmoother>};
}

}  // namespace

std::vector<SmootherKind> IteratedSmoothers() {
  return {OnFilter<kExtended>(20), OnFilter<kUnscented>(21), OnFilter<kLaplace>(22)};
}

}  // namespace motes
