// A distribution as it is written, with its arguments evaluated, before it is known what it applies
// to.

#ifndef CORE_LANGUAGE_LOWERING_LAW_FORM_H_
#define CORE_LANGUAGE_LOWERING_LAW_FORM_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "core/language/distributions/distribution.h"
#include "core/language/lowering/scope.h"

namespace motes {

struct LawForm {
  std::string name;
  // That of one draw for each element of the arguments. A single number fits any shape.
  Shape shape;
  // Exactly one of these two is set. The first takes an element of `shape`, and the second is for a
  // vector.
  std::function<std::unique_ptr<Univariate>(int element)> of_element;
  std::function<std::unique_ptr<Distribution>()> of_vector;
  int64_t work = 0;  // of each, beyond the usual
};

// `target` is the shape that it is to be applied to, if that is known. The scope must outlive the
// form, and what it makes.
LawForm EvaluateLawForm(Scope& scope, const Expression& law, const std::optional<Shape>& target);

// The same for a distribution that the model defines.
LawForm EvaluateUserLaw(Scope& scope, const FunctionSyntax& law, const Expression& call,
                        const std::optional<Shape>& target);

// What the modifiers apply to.
const Expression& Unmodified(const Expression& law);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_LAW_FORM_H_
