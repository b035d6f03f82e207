// A model whose draws are all standard normal, as a Gaussian approximation of its whole path needs.
#ifndef CORE_LANGUAGE_FORMS_STANDARDIZED_H_
#define CORE_LANGUAGE_FORMS_STANDARDIZED_H_

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

// The same model, in which each uniform draw is the normal probability of a normal one.
// FailedPrecondition, with the line, if it draws anything else, or if a step or a row has no
// derivatives by the states.
absl::StatusOr<Model> WithNormalDraws(const Model& model, bool effects_given);

// Whether no state jumps as the draws or the earlier states vary.
bool HasSmoothPaths(const Model& model);

// Whether a step is affine in the earlier states, whatever it does with its draws.
bool IsLinearInStates(const Model& model);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_STANDARDIZED_H_
