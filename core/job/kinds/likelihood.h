// The likelihood job: independent runs of a particle filter at each point of a grid. Short runs
// share a task, and a long one takes several. Replicate r has the same random numbers at every
// point, so a point's estimates do not depend on the rest of the grid.
#ifndef CORE_JOB_KINDS_LIKELIHOOD_H_
#define CORE_JOB_KINDS_LIKELIHOOD_H_

#include <memory>

#include "core/job/job.h"
#include "core/job/problem.h"

namespace motes {

absl::StatusOr<std::unique_ptr<Job>> MakeLikelihood(Problem& problem);

}  // namespace motes

#endif  // CORE_JOB_KINDS_LIKELIHOOD_H_
