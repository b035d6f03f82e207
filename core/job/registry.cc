#include "core/job/registry.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/job/legend.h"
#include "core/job/memory_account.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Leaves them in order, each once.
absl::Status CheckLevels(v1::JobSpec& spec) {
  constexpr int kMostLevels = 100;
  auto& levels = *spec.mutable_quantiles();
  if (levels.empty()) return absl::OkStatus();
  if (spec.has_likelihood() || spec.has_compare())
    return RefuseSettings(spec, {"quantiles"}, "a job that summarises no distribution");
  RETURN_IF_ERROR(CheckRange("the number of quantiles", levels.size(), 0, kMostLevels));
  for (const double level : levels) {
    if (!(level > 0 && level < 1))
      return absl::InvalidArgumentError(
          absl::StrCat("quantiles: ", level, " is not between 0 and 1; write 5% as 0.05"));
  }
  std::sort(levels.begin(), levels.end());
  levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
  return absl::OkStatus();
}

}  // namespace

MadeJob MakeJob(Problem& problem) {
  const MemoryAccount::Scope strict(MemoryAccount::Scope::kStrict);
  RETURN_IF_ERROR(GivenParameters(problem).status());
  RETURN_IF_ERROR(CheckLevels(problem.spec));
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
