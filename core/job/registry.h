// The kinds of job. A new one is a member of JobSpec.kind, a Job, and a line in registry.cc.
#ifndef CORE_JOB_REGISTRY_H_
#define CORE_JOB_REGISTRY_H_

#include <memory>

#include "core/job/job.h"
#include "core/job/problem.h"

namespace motes {

// The method for the kind of job that the problem's spec asks for.
absl::StatusOr<std::unique_ptr<Job>> MakeJob(Problem& problem);

}  // namespace motes

#endif  // CORE_JOB_REGISTRY_H_
