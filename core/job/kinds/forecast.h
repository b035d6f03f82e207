// The forecast job: summaries of the states, outputs and observations at rows to come.
#ifndef CORE_JOB_KINDS_FORECAST_H_
#define CORE_JOB_KINDS_FORECAST_H_

#include <string>

#include "absl/status/statusor.h"
#include "core/job/problem.h"

namespace motes {

// What Problem::origin holds, from the spec and the saved state of a job that has succeeded.
// FailedPrecondition if that job cannot be forecast from.
absl::StatusOr<std::string> MakeOrigin(const v1::JobSpec& spec, const std::string& state);

// The spec of the job that an origin was made from.
absl::StatusOr<v1::JobSpec> SpecOfOrigin(const std::string& origin);

}  // namespace motes

#endif  // CORE_JOB_KINDS_FORECAST_H_
