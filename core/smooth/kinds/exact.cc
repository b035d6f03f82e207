// The smoothers that go back through the exact filter of the same name.
#include "core/smooth/finite.h"
#include "core/smooth/kalman.h"
#include "core/smooth/method.h"

namespace motes {

std::vector<SmootherKind> ExactSmoothers() {
  return {
      {.name = "kalman",
       .rank = 1,
       .has_paths = true,
       .check = [](const Model& model) { return CheckFilter(*FindFilterKind("kalman"), model); },
       .own_filter = [](const Model& /*model*/) { return FindFilterKind("kalman"); },
       .make = MakeOnFilter<KalmanSmoother>},
      {.name = "hmm",
       .rank = 2,
       .has_paths = true,
       .check = [](const Model& model) { return CheckFilter(*FindFilterKind("hmm"), model); },
       .own_filter = [](const Model& /*model*/) { return FindFilterKind("hmm"); },
       .make = MakeOnFilter<FiniteSmoother>}};
}

}  // namespace motes
