// Whether a model has the normal noise, and the linearity, that the Kalman filter and its relatives
// need. With `effects_given`, effects count as parameters; otherwise as states that never change.
#ifndef CORE_LANGUAGE_FORMS_GAUSSIAN_H_
#define CORE_LANGUAGE_FORMS_GAUSSIAN_H_

#include <vector>

#include "absl/status/status.h"
#include "core/language/model.h"

namespace motes {

// Every observation is normal, and tells of the states by its mean.
absl::Status RequireNormalObservations(const Model& model);

// That, and all that the model draws is normal.
absl::Status RequireNormalNoise(const Model& model, bool effects_given);

// That, and the states and the observations' means are affine in earlier states and in the noise.
absl::Status RequireLinearGaussian(const Model& model, bool effects_given);

// The leaves of the states, and of the effects unless they are given, and every draw.
std::vector<NodeId> RandomLeaves(const Graph& graph, bool effects_given);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_GAUSSIAN_H_
