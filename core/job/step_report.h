// What a result says of the step of its model's `dynamics`.
#ifndef CORE_JOB_STEP_REPORT_H_
#define CORE_JOB_STEP_REPORT_H_

#include <optional>
#include <string>
#include <vector>

#include "core/job/saved/saved_run.h"

namespace motes {

// Names the step, if there is one. With a `warning` from CheckStep, the result is approximate.
void ReportStep(const BoundModel& bound, const std::optional<std::string>& warning,
                v1::Result& result);

// CheckStep for a job that has run this filter at these parameters, `runs` times.
std::optional<std::string> CheckStepOf(const FilterSetup& setup,
                                       const std::vector<double>& parameters, Executor& executor,
                                       int64_t runs = 1);

}  // namespace motes

#endif  // CORE_JOB_STEP_REPORT_H_
