// What the search of a costly likelihood needs beside the posterior.
#ifndef CORE_INFER_COSTLY_PLAN_H_
#define CORE_INFER_COSTLY_PLAN_H_

#include <memory>

#include "core/infer/costly/approximation.h"
#include "core/infer/optimize/iterated_filter.h"

namespace motes {

// Whether the likelihood needs particles, and so much work that the usual search, which makes
// thousands of estimates, would take long.
bool IsCostly(const Posterior& posterior);

// Immutable.
struct CostlyPlan {
  // Null if the likelihood needs no particles, or its parameters cannot be a particle's own.
  // `posterior` must outlive the plan.
  static std::shared_ptr<const CostlyPlan> Create(const Posterior& posterior,
                                                  const std::shared_ptr<const BoundModel>& bound,
                                                  bool refines);

  std::shared_ptr<const BoundModel> bound;
  IteratedPlan iterated;
  std::unique_ptr<const ApproximationPlan> approximation;  // may be null
  Point prior_sds;
  bool refines = false;  // whether the search ends by fitting a surface to the posterior
};

}  // namespace motes

#endif  // CORE_INFER_COSTLY_PLAN_H_
