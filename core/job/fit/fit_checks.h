// The checks of a fit or a maximisation that no sampler's own diagnostics can make.
#ifndef CORE_JOB_FIT_FIT_CHECKS_H_
#define CORE_JOB_FIT_FIT_CHECKS_H_

#include "core/job/fit/fitter.h"

namespace motes {

// Adds to the step's result any warning that the posterior is improper, that doubles cannot hold
// it, or that the step of `dynamics` is too long. `searched` is as for DiagnoseImproperPosterior.
void CheckResult(const FitProblem& problem, bool searched, FitStep& step, Executor& executor);

}  // namespace motes

#endif  // CORE_JOB_FIT_FIT_CHECKS_H_
