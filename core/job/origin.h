// What a forecast or a comparison takes from the jobs that it goes on from: its Problem::origin.
#ifndef CORE_JOB_ORIGIN_H_
#define CORE_JOB_ORIGIN_H_

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/saved/path_state.pb.h"
#include "motes/v1/spec.pb.h"

namespace motes {

// Gives the spec its origin's model, and for a forecast the ways to read its data.
absl::Status InheritFromOrigin(const std::string& origin, v1::JobSpec& spec);

// What Problem::origin holds, from the spec and the saved state of a job that has succeeded.
// FailedPrecondition if that job cannot be forecast from.
absl::StatusOr<std::string> MakeOrigin(const v1::JobSpec& spec, const std::string& state,
                                       PartReader read_part);

// The spec of the job that an origin was made from.
absl::StatusOr<v1::JobSpec> SpecOfOrigin(const std::string& origin);

// The last rows of that job.
absl::StatusOr<Series> TailOfOrigin(const std::string& origin);

// Adds a job that has succeeded, from its spec, rows and saved state. FailedPrecondition if it is
// no fit, or not of the data of those before it.
absl::Status AddComparedFit(const std::string& job_id, const Problem& fit, const std::string& state,
                            saved::ComparedFits& compared);

}  // namespace motes

#endif  // CORE_JOB_ORIGIN_H_
