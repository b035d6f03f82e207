// Particle Gibbs with ancestor sampling (Lindsten, Jordan and Schön 2014). One transition draws a
// new path by the conditional filter; then each conjugate parameter given the path; and then takes
// Metropolis steps in the parameters and the path's deformations together (Liu and Sabatti 2000).
// Warm-up shapes those steps by the robust adaptation of Vihola (2012).

#ifndef CORE_INFER_MCMC_PARTICLE_GIBBS_H_
#define CORE_INFER_MCMC_PARTICLE_GIBBS_H_

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "core/infer/mcmc/kernel.h"

namespace motes {

// `bound` is the posterior's model and series. Refuses what JointPlan does. The posterior's
// estimator then serves only the search, the evidence and the checks.
absl::StatusOr<std::shared_ptr<const McmcKernel>> MakeParticleGibbs(
    const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound, int64_t particles);

}  // namespace motes

#endif  // CORE_INFER_MCMC_PARTICLE_GIBBS_H_
