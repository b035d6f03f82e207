// A fit that starts from the draws of an earlier one.
#ifndef CORE_JOB_FIT_WARM_H_
#define CORE_JOB_FIT_WARM_H_

#include "absl/status/status.h"
#include "core/infer/fit/options.h"
#include "core/job/problem.h"

namespace motes {

// Sets the options from Problem::origin, if there is one. Where its draws do not suit the
// posterior, the fit starts cold, with a warning.
absl::Status SetWarmStart(Problem& problem, const Posterior& posterior, FitOptions& options);

}  // namespace motes

#endif  // CORE_JOB_FIT_WARM_H_
