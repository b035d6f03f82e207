// The compare job: the evidence and the predictive score of some fits of the same data.

#ifndef CORE_JOB_KINDS_COMPARE_H_
#define CORE_JOB_KINDS_COMPARE_H_

#include <string>

#include "absl/status/status.h"
#include "core/job/problem.h"
#include "core/job/saved/path_state.pb.h"

namespace motes {

// Adds a job that has succeeded, from its spec, rows and saved state. FailedPrecondition if it is
// no fit, or not of the data of those before it.
absl::Status AddComparedFit(const std::string& job_id, const Problem& fit, const std::string& state,
                            saved::ComparedFits& compared);

}  // namespace motes

#endif  // CORE_JOB_KINDS_COMPARE_H_
