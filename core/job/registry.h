// The kinds of job. Each is a member of JobSpec.kind, and a file in kinds/.
#ifndef CORE_JOB_REGISTRY_H_
#define CORE_JOB_REGISTRY_H_

#include <memory>
#include <vector>

#include "core/job/job.h"
#include "core/job/problem.h"

namespace motes {

using MadeJob = absl::StatusOr<std::unique_ptr<Job>>;

struct JobKind {
  v1::JobSpec::KindCase kind = v1::JobSpec::KIND_NOT_SET;
  MadeJob (*make)(Problem&) = nullptr;
};

// Returns the kinds of every file in kinds/. The build writes this function.
std::vector<JobKind> CollectJobs();

// Makes the job that the problem's spec asks for.
MadeJob MakeJob(Problem& problem);

}  // namespace motes

#endif  // CORE_JOB_REGISTRY_H_
