// IF2, which filters again and again while the parameters take an ever smaller random walk.
#include "core/job/fit/optimizer_kind.h"

namespace motes {
namespace {

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& bound,
                   std::optional<int64_t> particles) {
  return MakeIteratedFiltering(fit.posterior, bound, particles);
}

}  // namespace

std::vector<OptimizerKind> IteratedFilteringOptimizers() {
  return {{{"if2", ParameterMethod::kRealValues, /*own_particles=*/true}, Make}};
}

}  // namespace motes
