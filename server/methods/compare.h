// The compare job: the evidence and the predictive score of some fits of the same data.

#ifndef SERVER_METHODS_COMPARE_H_
#define SERVER_METHODS_COMPARE_H_

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/jobs/method.h"
#include "server/methods/path_state.pb.h"
#include "server/methods/problem.h"

namespace motes::server {

// Adds a job that has succeeded, from its spec, rows and saved state. FailedPrecondition if it is
// no fit, or not of the data of those before it.
absl::Status AddRival(const std::string& job_id, const Problem& fit, const std::string& state,
                      saved::Rivals& rivals);

// Problem::origin holds the saved::Rivals.
absl::StatusOr<std::unique_ptr<Method>> MakeCompare(Problem& problem);

}  // namespace motes::server

#endif  // SERVER_METHODS_COMPARE_H_
