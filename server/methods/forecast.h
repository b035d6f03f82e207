// The forecast job: summaries of the states, outputs and observations at rows to come.
#ifndef SERVER_METHODS_FORECAST_H_
#define SERVER_METHODS_FORECAST_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/jobs/method.h"
#include "server/methods/problem.h"

namespace motes::server {

// What Problem::origin holds, from the spec and the saved state of a job that has succeeded.
// FailedPrecondition if that job cannot be forecast from.
absl::StatusOr<std::string> MakeOrigin(const v1::JobSpec& spec, const std::string& state);

// The spec of the job that an origin was made from.
absl::StatusOr<v1::JobSpec> SpecOfOrigin(const std::string& origin);

absl::StatusOr<std::unique_ptr<Method>> MakeForecast(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_FORECAST_H_
