// The smooth job: summaries of the states and outputs at each row, given the later rows too.
#ifndef CORE_JOB_KINDS_SMOOTH_H_
#define CORE_JOB_KINDS_SMOOTH_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/problem.h"

namespace motes {

absl::StatusOr<std::unique_ptr<Job>> MakeSmooth(Problem& problem);

}  // namespace motes

#endif  // CORE_JOB_KINDS_SMOOTH_H_
