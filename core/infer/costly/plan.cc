#include "core/infer/costly/plan.h"

#include <algorithm>

#include "core/infer/search.h"

namespace motes {
namespace {

constexpr double kCostlySearchWork = 5e9;
constexpr int kPriorDraws = 100;
constexpr int kMostApproximated = 60;  // parameters

bool HasNoisyFilter(const Posterior& posterior) {
  return posterior.marginal->filter() && !posterior.marginal->exact() && !posterior.unrolled &&
         !posterior.by_group() &&
         std::ranges::none_of(posterior.parameters.coordinates(), &PriorSpace::Coordinate::whole);
}

}  // namespace

bool IsCostly(const Posterior& posterior) {
  if (!HasNoisyFilter(posterior) || posterior.approximation ||
      posterior.marginal->filter()->kind().gaussian())
    return false;
  const double d = posterior.parameters.dimension();
  return posterior.marginal->filter()->kind().family == FilterKind::kBlock ||
         80 * d * (8 + d) * posterior.marginal->Work(256) > kCostlySearchWork;
}

std::shared_ptr<const CostlyPlan> CostlyPlan::Create(const Posterior& posterior,
                                                     const std::shared_ptr<const BoundModel>& bound,
                                                     bool refines) {
  if (!HasNoisyFilter(posterior)) return nullptr;
  PriorSpace space = posterior.parameters;
  std::vector<Point> draws(kPriorDraws);
  for (int i = 0; i < kPriorDraws; ++i) draws[i] = space.Draw(RandomKey(i));
  try {
    return std::shared_ptr<const CostlyPlan>(new CostlyPlan{
        bound,
        {posterior, bound},
        space.dimension() > kMostApproximated ? nullptr : ApproximationPlan::Create(*bound),
        PriorSpreads(space, draws),
        refines});
  } catch (const BudgetSpent&) {
    return nullptr;
  }
}

}  // namespace motes
