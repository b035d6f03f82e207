#include "server/methods/registry.h"

#include "core/status_macros.h"
#include "server/methods/compare.h"
#include "server/methods/filter.h"
#include "server/methods/fit.h"
#include "server/methods/forecast.h"
#include "server/methods/likelihood.h"
#include "server/methods/maximize.h"
#include "server/methods/simulate.h"
#include "server/methods/smooth.h"

namespace motes::server {

absl::StatusOr<std::unique_ptr<Method>> MakeMethod(Problem& problem) {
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
      return absl::InvalidArgumentError("this server has no method for that kind of job");
  }
}

}  // namespace motes::server
