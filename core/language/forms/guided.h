// A model whose steps look at the row that they lead to, and weigh each particle to make up for it.
// The ordinary filter on it is the guided filter of the original (Doucet, Godsill and Andrieu
// 2000).
#ifndef CORE_LANGUAGE_FORMS_GUIDED_H_
#define CORE_LANGUAGE_FORMS_GUIDED_H_

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

// With the model's `proposal`; where data that it reads is missing, the step is the transition.
// With none, the step's normal draws are conditioned on the observations that are normal and linear
// in them, which is the optimal kernel if all are.
absl::StatusOr<Model> Guide(const Model& model);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_GUIDED_H_
