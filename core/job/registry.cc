#include "core/job/registry.h"

#include <string>

#include "core/data/cells/text.h"
#include "core/job/legend.h"
#include "core/job/memory_account.h"
#include "core/status_macros.h"

namespace motes {

MadeJob MakeJob(Problem& problem) {
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  RETURN_IF_ERROR(GivenParameters(problem).status());
  if (const std::string& release = problem.spec.defaults_of(); !release.empty() && release != "1.0")
    return absl::InvalidArgumentError("defaults_of is " + data::Quote(release) +
                                      ", but can only be '1.0'");
  for (const JobKind& job : CollectJobs()) {
    if (job.kind != problem.spec.kind_case()) continue;
    ASSIGN_OR_RETURN(std::unique_ptr<Job> made, job.make(problem));
    problem.spec.clear_defaults_of();  // The spec now names what was chosen.
    if (problem.series != nullptr)
      made->set_legend(LegendOf(*problem.model, *problem.series->side));
    return made;
  }
  return absl::InvalidArgumentError("the spec names no kind of job that this release has");
}

}  // namespace motes
