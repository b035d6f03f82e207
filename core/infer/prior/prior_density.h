// The marginal prior density of one parameter, for plots.

#ifndef CORE_INFER_PRIOR_PRIOR_DENSITY_H_
#define CORE_INFER_PRIOR_PRIOR_DENSITY_H_

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/prior/prior_space.h"

namespace motes {

// At `values`, which rise in even steps. It is exact for a scalar whose prior reads no free
// parameter. Otherwise it averages over draws of those, and for part of a joint prior it counts
// draws.
absl::StatusOr<std::vector<double>> PriorDensity(const Model& model, const PartialValues& fixed,
                                                 int parameter, std::span<const double> values);

}  // namespace motes

#endif  // CORE_INFER_PRIOR_PRIOR_DENSITY_H_
