// The prior predictive: many simulations, each with its own draw of the parameters.
#ifndef CORE_JOB_PREDICTIVE_PRIOR_H_
#define CORE_JOB_PREDICTIVE_PRIOR_H_

#include <vector>

#include "core/job/problem.h"
#include "core/job/registry.h"

namespace motes {

// For a simulation with `replicates`. The parameters that are not `given` have priors that can be
// drawn.
MadeJob MakePriorPredictive(Problem& problem, const PartialValues& given, std::vector<int> kept);

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_PRIOR_H_
