// A model whose weights guess how well each particle will explain the next row, for the auxiliary
// filter. Any guess is valid, so its steps need not be the model's, and it requires nothing.
#ifndef CORE_LANGUAGE_FORMS_LOOKAHEAD_H_
#define CORE_LANGUAGE_FORMS_LOOKAHEAD_H_

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

// With the model's `lookahead`, if it has one, which is scored before any step. Otherwise the steps
// follow the mean of each draw and the row is scored there; after a `transition`, normal
// observations have their variance widened by that of the step, to first order.
absl::StatusOr<Model> LookAhead(const Model& model);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_LOOKAHEAD_H_
