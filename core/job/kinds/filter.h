// The filter job: one run of a particle filter, which streams the filtering distribution at each
// row. Its likelihood is that of a likelihood job's first replicate with the same seed.
#ifndef CORE_JOB_KINDS_FILTER_H_
#define CORE_JOB_KINDS_FILTER_H_

#include <memory>

#include "core/job/job.h"
#include "core/job/problem.h"

namespace motes {

absl::StatusOr<std::unique_ptr<Job>> MakeFilter(Problem& problem);

}  // namespace motes

#endif  // CORE_JOB_KINDS_FILTER_H_
