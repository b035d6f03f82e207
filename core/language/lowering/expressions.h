// Expressions to values. Whatever a particle must satisfy to evaluate one goes to the scope's code.
#ifndef CORE_LANGUAGE_LOWERING_EXPRESSIONS_H_
#define CORE_LANGUAGE_LOWERING_EXPRESSIONS_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/language/lowering/scope.h"

namespace motes {

Value Evaluate(Scope& scope, const Expression& expression);
// Goes on after an error, so that each expression can report its own.
std::vector<Value> EvaluateEach(Scope& scope, std::span<const Expression> expressions);

// `what` is as in "the step".
Expr EvaluateScalar(Scope& scope, const Expression& expression, const std::string& what);
double EvaluateConstant(Scope& scope, const Expression& expression, const std::string& what);
int EvaluateWhole(Scope& scope, const Expression& expression, const std::string& what);
// 0 or 1.
Expr EvaluateCondition(Scope& scope, const Expression& expression);
// The sizes in a declaration such as b[3].
Shape EvaluateSizes(Scope& scope, const Target& target);
// The same, but absent if it has none.
std::optional<Shape> DeclaredShape(Scope& scope, const Target& target);

// Calls `body` with `variable` as each element of `range`, or each row if that is a matrix.
void Iterate(Scope& scope, const Name& variable, const Expression& range,
             absl::FunctionRef<void()> body);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_EXPRESSIONS_H_
