// The likelihood with the effects integrated out by Laplace's method, group by group, for a
// posterior whose unrolled density is exact given them:
//
//   log L = Σ_groups log p(y, û) + k log(2π) / 2 - log det H / 2,
//
// where û is the mode of the group's k effects, and H is minus the Hessian there.
#ifndef CORE_INFER_GRADIENT_EFFECTS_LAPLACE_H_
#define CORE_INFER_GRADIENT_EFFECTS_LAPLACE_H_

#include <memory>
#include <span>

#include "core/infer/target.h"

namespace motes {

// `posterior` must have Posterior::unrolled, and is copied. The estimate has no increments by row.
std::shared_ptr<const Estimator> LaplaceOverEffects(const Posterior& posterior);

// What importance sampling from those normal distributions makes of the approximation.
struct LaplaceCheck {
  double log_likelihood = 0;  // at the centre
  double error = 0;           // its Monte Carlo standard error
  double shift = 0;           // of the maximum, in standard errors
};

// `shape` has the estimate and its covariance.
LaplaceCheck CheckLaplace(const Posterior& posterior, const Gaussian& shape, const RandomKey& key,
                          Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_GRADIENT_EFFECTS_LAPLACE_H_
