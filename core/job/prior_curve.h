// The marginal prior density of one parameter, for a plot.
#ifndef CORE_JOB_PRIOR_CURVE_H_
#define CORE_JOB_PRIOR_CURVE_H_

#include "absl/status/statusor.h"
#include "core/job/problem.h"
#include "motes/v1/service.pb.h"

namespace motes {

// At evenly spaced values from the request's `from` to its `to`, which must be finite and in order.
absl::StatusOr<v1::GetPriorResponse> PriorCurve(const Problem& problem,
                                                const v1::GetPriorRequest& request);

}  // namespace motes

#endif  // CORE_JOB_PRIOR_CURVE_H_
