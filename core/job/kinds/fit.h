// The fit job: draws from the posterior of the parameters, and then of the states.

#ifndef CORE_JOB_KINDS_FIT_H_
#define CORE_JOB_KINDS_FIT_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/job/fit/fit_states.h"
#include "core/job/fit/fitter.h"
#include "core/job/problem.h"

namespace motes {

// The job that runs a fitter, and then draws the states if there are any to draw.
absl::StatusOr<std::unique_ptr<Job>> MakeFitJob(const Problem& problem,
                                                std::unique_ptr<Fitter> fitter,
                                                std::optional<FitStates> states);

}  // namespace motes

#endif  // CORE_JOB_KINDS_FIT_H_
