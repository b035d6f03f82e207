// The no-U-turn sampler as a kernel. It moves the parameters, the effects and any standardised
// draws together. Each chain adapts its step within a window of warm-up; between windows, all the
// chains together give the metric and the centring of the hierarchical coordinates.
#ifndef CORE_INFER_MCMC_NUTS_NUTS_H_
#define CORE_INFER_MCMC_NUTS_NUTS_H_

#include <memory>

#include "core/infer/mcmc/kernel.h"

namespace motes {

// Requires Posterior::unrolled.
std::shared_ptr<const McmcKernel> MakeNutsKernel(const Posterior& posterior);

struct RedrawPlan;

// The sampler that it makes. `redraw` may be null, and is otherwise used before the share `rate` of
// the transitions.
std::unique_ptr<Sampler> MakeNutsSampler(const Posterior& posterior, const Tuning& tuning,
                                         const RedrawPlan* redraw, double rate,
                                         TargetDensity& target, const Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_MCMC_NUTS_NUTS_H_
