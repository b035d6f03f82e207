// What a result says of the step of its model's `dynamics`.
#ifndef SERVER_METHODS_STEP_REPORT_H_
#define SERVER_METHODS_STEP_REPORT_H_

#include <optional>
#include <string>
#include <vector>

#include "server/methods/saved_run.h"

namespace motes::server {

// Names the step, if there is one. With a `warning` from CheckStep, the result is approximate.
void ReportStep(const BoundModel& bound, const std::optional<std::string>& warning,
                v1::Result& result);

// CheckStep for a job that has run this filter at these parameters, `runs` times.
std::optional<std::string> CheckStepOf(const FilterSetup& setup,
                                       const std::vector<double>& parameters, Executor& executor,
                                       int64_t runs = 1);

}  // namespace motes::server

#endif  // SERVER_METHODS_STEP_REPORT_H_
