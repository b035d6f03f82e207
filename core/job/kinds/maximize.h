// The maximize job: maximum likelihood, with standard errors and profiles.

#ifndef CORE_JOB_KINDS_MAXIMIZE_H_
#define CORE_JOB_KINDS_MAXIMIZE_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/job/job.h"
#include "core/job/problem.h"

namespace motes {

absl::StatusOr<std::unique_ptr<Job>> MakeMaximize(Problem& problem);

}  // namespace motes

#endif  // CORE_JOB_KINDS_MAXIMIZE_H_
