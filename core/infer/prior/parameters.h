// Gives values to a model's parameters: from the user by name, from defaults, or from the priors.
// Errors are InvalidArgument. `setting` is how they refer to the names' source, such as "set".
#ifndef CORE_INFER_PRIOR_PARAMETERS_H_
#define CORE_INFER_PRIOR_PARAMETERS_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/random.h"
#include "core/language/model.h"

namespace motes {

using NamedValues = std::map<std::string, double>;

// One entry for each of Model::parameters.
using PartialValues = std::vector<std::optional<double>>;

// The place of `name` in Model::parameters. The error suggests a near name, or lists them.
absl::StatusOr<int> FindParameter(const Model& model, const std::string& name,
                                  const std::string& setting);

// The named values alone, each of which must be finite.
absl::StatusOr<PartialValues> PlaceValues(const Model& model, const NamedValues& values,
                                          const std::string& setting);

// The values in `set`, and the defaults of the parameters that it leaves out.
absl::StatusOr<PartialValues> FixParameters(const Model& model, const NamedValues& set);

// All the values, or an error that names those missing and shows how to set them.
absl::StatusOr<std::vector<double>> RequireParameters(const Model& model,
                                                      const PartialValues& values);

// Draws the missing values from their priors, each given the parameters before it. The missing
// part of a simplex shares what the rest leaves. A draw that is not finite is made again, a bounded
// number of times.
absl::StatusOr<std::vector<double>> DrawParameters(const Model& model, const PartialValues& values,
                                                   const RandomKey& key);

// Refuses a parameter that is not fixed, and whose prior has no `draw`.
absl::Status RequirePriorDraws(const Model& model, const PartialValues& fixed);

}  // namespace motes

#endif  // CORE_INFER_PRIOR_PARAMETERS_H_
