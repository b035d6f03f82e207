// The last stage of a fit. It draws a path of the states for each of some draws of the parameters,
// summarises the paths, and keeps what forecasts and comparisons start from.
#ifndef CORE_JOB_STAGES_STATES_H_
#define CORE_JOB_STAGES_STATES_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/job/problem.h"
#include "core/job/stages/stage.h"

namespace motes {

// Also sets in the fit's options how many draws and paths the sampler must keep for this stage.
absl::StatusOr<std::shared_ptr<const FitStage>> MakeStateStage(const Problem& problem,
                                                               FitProblem& fit);

}  // namespace motes

#endif  // CORE_JOB_STAGES_STATES_H_
