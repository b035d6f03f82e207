// The simplex search, which needs only values of the log-likelihood.
#include "core/job/fit/optimizer_kind.h"

namespace motes {
namespace {

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& /*bound*/,
                   std::optional<int64_t> /*particles*/) {
  return MakeSimplexSearch(fit);
}

}  // namespace

std::vector<OptimizerKind> SimplexOptimizers() {
  return {{{"search", ParameterMethod::kRealValues}, Make}};
}

}  // namespace motes
