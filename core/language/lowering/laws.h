// What follows `~`, as distributions.
#ifndef CORE_LANGUAGE_LOWERING_LAWS_H_
#define CORE_LANGUAGE_LOWERING_LAWS_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/language/distributions/family.h"
#include "core/language/lowering/scope.h"

namespace motes {

// The law of a value: independent parts, which cover its elements in order.
struct JointLaw {
  Shape shape;
  std::vector<std::unique_ptr<Distribution>> parts;
};

// A distribution of one number applies to each element of its arguments, or of `target` if that is
// given. One of a vector applies to each row of `target`.
// The scope must outlive the law.
JointLaw EvaluateLaw(Scope& scope, const Expression& syntax, const std::optional<Shape>& target);

// The shape of a draw, as far as the arguments that can be evaluated tell.
Shape GuessShape(Scope& scope, const Expression& law);

// The right side of a definition, drawn if it is a law; of `shape`, if that is given.
Value EvaluateDefinition(Scope& scope, const Definition& definition,
                         const std::optional<Shape>& shape);

// density(law, x), log_density(law, x), cdf(law, x), log_cdf(law, x), log_ccdf(law, x) or
// quantile(law, p).
bool IsLawFunction(const std::string& name);
Value EvaluateLawFunction(Scope& scope, const Expression& call);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_LAWS_H_
