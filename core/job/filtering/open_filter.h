// What it takes for a filter or an SMC² that has succeeded to go on, to more rows or to a forecast.
// `state` is the job's saved one.
#ifndef CORE_JOB_FILTERING_OPEN_FILTER_H_
#define CORE_JOB_FILTERING_OPEN_FILTER_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/saved/filter_state.pb.h"

namespace motes {

// ResourceExhausted if the last states of a filter's groups are too large to save.
absl::Status CheckKeptBytes(double bytes);

// With no group on the shelf. FailedPrecondition, which says why, if the filter has no last state.
absl::StatusOr<saved::FilterJob> ReadOpenFilter(const std::string& state, PartReader read_part);

// The calendar and side data of the rows that the job has taken in, without the rows.
absl::StatusOr<Series> RowsSoFar(const v1::JobSpec& spec, const std::string& state);

// Returns the state in which the job takes in the problem's series, and makes that series the
// window on which it does. Refuses rows that cannot follow, naming them by their place in their own
// file.
absl::StatusOr<std::string> AppendToFilter(const std::string& state, PartReader read_part,
                                           Problem& problem);

// The same for SMC², whose series becomes all the rows.
absl::StatusOr<std::string> AppendToSmc2(const std::string& state, Problem& problem);

// Returns the state in which either job starts again, on the problem's series.
absl::StatusOr<std::string> StartAgain(const std::string& state, Problem& problem);

inline bool IsSmc2(const v1::JobSpec& spec) { return spec.has_fit() && spec.method() == "smc2"; }

// The rows that a job in this state works on; absent if they are its own data.
std::optional<Series> WindowOf(const v1::JobSpec& spec, const std::string& state);

}  // namespace motes

#endif  // CORE_JOB_FILTERING_OPEN_FILTER_H_
