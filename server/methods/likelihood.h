// The likelihood job: independent runs of a particle filter at each point of a grid. Short runs
// share a task, and a long one takes several. Replicate r has the same random numbers at every
// point, so a point's estimates do not depend on the rest of the grid.
#ifndef SERVER_METHODS_LIKELIHOOD_H_
#define SERVER_METHODS_LIKELIHOOD_H_

#include <memory>

#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeLikelihood(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_LIKELIHOOD_H_
