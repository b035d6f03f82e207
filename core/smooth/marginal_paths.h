// Paths from the marginal particle filter. The other states are traced back through their
// ancestors, and the linear ones are drawn backwards from those ancestors' Kalman filters (Carter
// and Kohn 1994).
#ifndef CORE_SMOOTH_MARGINAL_PATHS_H_
#define CORE_SMOOTH_MARGINAL_PATHS_H_

#include <memory>
#include <span>

#include "core/smooth/paths.h"

namespace motes {

// Requires FilterMethod::marginal. The method and `executor` must outlive the sampler.
std::unique_ptr<PathSampler> MakeMarginalPathSampler(const FilterMethod& method, int64_t particles,
                                                     std::span<const int> reported,
                                                     Executor& executor);

}  // namespace motes

#endif  // CORE_SMOOTH_MARGINAL_PATHS_H_
