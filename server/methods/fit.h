// The fit job: draws from the posterior of the parameters, and then of the states.

#ifndef SERVER_METHODS_FIT_H_
#define SERVER_METHODS_FIT_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "server/methods/fit_states.h"
#include "server/methods/fitter.h"
#include "server/methods/problem.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeFit(Problem& problem);

// The job that runs a fitter, and then draws the states if there are any to draw.
absl::StatusOr<std::unique_ptr<Method>> MakeFitJob(const Problem& problem,
                                                   std::unique_ptr<Fitter> fitter,
                                                   std::optional<FitStates> states);

}  // namespace motes::server

#endif  // SERVER_METHODS_FIT_H_
