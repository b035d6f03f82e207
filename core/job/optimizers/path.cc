// The optimisers that differentiate the joint density along smoothed paths.
#include "core/job/fit/optimizer_kind.h"

namespace motes {
namespace {

template <PathMethod kMethod>
MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& bound,
                   std::optional<int64_t> particles) {
  return MakePathOptimizer(kMethod, fit.posterior, bound, particles);
}

}  // namespace

std::vector<OptimizerKind> PathOptimizers() {
  using enum ParameterMethod::Need;
  constexpr int kNeeds = kRealValues | kJointDensity | kDerivatives;
  return {{{"em", kNeeds, /*own_particles=*/true}, Make<PathMethod::kEm>},
          {{"gradient", kNeeds, /*own_particles=*/true}, Make<PathMethod::kGradient>},
          {{"newton", kNeeds, /*own_particles=*/true}, Make<PathMethod::kNewton>}};
}

}  // namespace motes
