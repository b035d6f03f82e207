// The smoother "pimh" as a job. One round runs every iteration's filter, for its likelihood alone.
// Each group then has a chain of its own, and the next round draws paths from the filters that
// the chains accepted. This is particle independent Metropolis-Hastings.
#ifndef CORE_JOB_FILTERING_PIMH_H_
#define CORE_JOB_FILTERING_PIMH_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/saved/saved_run.h"

namespace motes {

absl::StatusOr<std::unique_ptr<Job>> MakePimh(Problem& problem, FilterSetup setup,
                                              std::vector<double> parameters,
                                              std::vector<int> kept);

}  // namespace motes

#endif  // CORE_JOB_FILTERING_PIMH_H_
