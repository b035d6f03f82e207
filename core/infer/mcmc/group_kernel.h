// The adaptation of the GroupSampler.
#ifndef CORE_INFER_MCMC_GROUP_KERNEL_H_
#define CORE_INFER_MCMC_GROUP_KERNEL_H_

#include <memory>

#include "core/infer/mcmc/kernel.h"

namespace motes {

// The posterior must be by group.
std::shared_ptr<const McmcKernel> MakeGroupKernel(const Posterior& posterior);

}  // namespace motes

#endif  // CORE_INFER_MCMC_GROUP_KERNEL_H_
