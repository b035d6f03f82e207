// What a job takes from the earlier ones that it goes on from: its Problem::origin.
#ifndef CORE_JOB_ORIGIN_H_
#define CORE_JOB_ORIGIN_H_

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/saved/path_state.pb.h"
#include "motes/v1/spec.pb.h"

namespace motes {

// A job that has succeeded.
struct EndedJob {
  const v1::JobSpec& spec;  // with its defaults
  const std::string& state;
  PartReader read_part;
  const EventLog& log;
  // Gives its model with all its rows, which may take long.
  absl::FunctionRef<absl::StatusOr<Problem>()> load;
};

// For a forecast, a prediction or a warm start. FailedPrecondition if the job cannot serve `asked`.
absl::StatusOr<std::string> MakeOrigin(const v1::JobSpec& asked, const EndedJob& job);

absl::StatusOr<saved::Origin> ParseOrigin(const std::string& origin);

// Gives the spec its origin's model, and for a forecast the ways to read its data. A warm start has
// its own.
absl::Status InheritFromOrigin(const std::string& origin, v1::JobSpec& spec);

// The last rows of the job; or if it is a maximisation, all of them.
Series RowsOf(const saved::Origin& origin);

// The job itself, for work on its own rows. `like` has its model.
absl::StatusOr<Problem> ProblemOf(const saved::Origin& origin, const Problem& like);

// All of Model::parameters at the end of a maximisation.
absl::StatusOr<std::vector<double>> EstimateOf(const Problem& problem, const saved::FitJob& job);

// Sets the replays and the particles of `to` from the chains of `job`, which may be `to`.
void KeepReplays(const v1::JobSpec& spec, const saved::FitJob& job, saved::FitJob& to);

// Adds a job that has succeeded, from its spec, rows and saved state. FailedPrecondition if it is
// no fit, or not of the data of those before it.
absl::Status AddComparedFit(const std::string& job_id, const Problem& fit, const std::string& state,
                            saved::ComparedFits& compared);

}  // namespace motes

#endif  // CORE_JOB_ORIGIN_H_
