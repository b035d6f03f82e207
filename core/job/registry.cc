#include "core/job/registry.h"

#include "core/job/kinds/compare.h"
#include "core/job/kinds/filter.h"
#include "core/job/kinds/fit.h"
#include "core/job/kinds/forecast.h"
#include "core/job/kinds/likelihood.h"
#include "core/job/kinds/maximize.h"
#include "core/job/kinds/simulate.h"
#include "core/job/kinds/smooth.h"
#include "core/status_macros.h"

namespace motes {

absl::StatusOr<std::unique_ptr<Job>> MakeJob(Problem& problem) {
  RETURN_IF_ERROR(GivenParameters(problem).status());
  switch (problem.spec.kind_case()) {
    case v1::JobSpec::kSimulate:
      return MakeSimulate(problem);
    case v1::JobSpec::kLikelihood:
      return MakeLikelihood(problem);
    case v1::JobSpec::kFilter:
      return MakeFilter(problem);
    case v1::JobSpec::kSmooth:
      return MakeSmooth(problem);
    case v1::JobSpec::kForecast:
      return MakeForecast(problem);
    case v1::JobSpec::kFit:
      return MakeFit(problem);
    case v1::JobSpec::kMaximize:
      return MakeMaximize(problem);
    case v1::JobSpec::kCompare:
      return MakeCompare(problem);
    default:
      return absl::InvalidArgumentError("the spec names no kind of job that this release has");
  }
}

}  // namespace motes
