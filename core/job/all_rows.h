// A job's rows with all that have been appended, as one file of them would give.
#ifndef CORE_JOB_ALL_ROWS_H_
#define CORE_JOB_ALL_ROWS_H_

#include <cstdint>
#include <span>

#include "absl/functional/function_ref.h"
#include "core/job/load.h"
#include "motes/v1/job.pb.h"

namespace motes {

// The spec that reads what an `appended` event names.
v1::JobSpec ReadingOf(const v1::JobSpec& spec, const v1::Event& appended);

// Gives the content of a spec's data and files.
using InputFetcher = absl::FunctionRef<absl::StatusOr<JobInputs>(const v1::JobSpec&)>;

// For a job with data of its own. `appended` are its events of that kind, in order. The warnings
// are those of reading the last file.
absl::StatusOr<Problem> LoadAllRows(const v1::JobSpec& spec, std::span<const v1::Event> appended,
                                    InputFetcher fetch, const InputLimits& limits,
                                    int64_t memory_limit);

}  // namespace motes

#endif  // CORE_JOB_ALL_ROWS_H_
