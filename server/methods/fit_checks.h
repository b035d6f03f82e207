// The checks of a fit or a maximisation that no sampler's own diagnostics can make.
#ifndef SERVER_METHODS_FIT_CHECKS_H_
#define SERVER_METHODS_FIT_CHECKS_H_

#include "server/methods/fitter.h"

namespace motes::server {

// Adds to the step's result any warning that the posterior is improper, that doubles cannot hold
// it, or that the step of `dynamics` is too long. `searched` is as for DiagnoseImproperPosterior.
void CheckResult(const FitProblem& problem, bool searched, FitStep& step, Executor& executor);

}  // namespace motes::server

#endif  // SERVER_METHODS_FIT_CHECKS_H_
