// Runs a block's statements on its scope: loops are written out, and branches become guards.
#ifndef CORE_LANGUAGE_LOWERING_STATEMENTS_H_
#define CORE_LANGUAGE_LOWERING_STATEMENTS_H_

#include <vector>

#include "core/language/lowering/references.h"
#include "core/language/lowering/scope.h"

namespace motes {

void LowerStatements(Scope& scope, const std::vector<Statement>& body);
// The same, but their locals outlast them. Returns whether none was abandoned.
bool LowerInFrame(Scope& scope, const std::vector<Statement>& body);

// Stores `value` in the elements referred to. `unset` gives what each holds until it is set.
void Scatter(Scope& scope, const Symbol& symbol, const Reference& reference, const Value& value,
             absl::FunctionRef<Expr(const Element&)> unset);

// Makes the particle invalid if a state is about to be assigned a NaN.
void RequireNumbers(Scope& scope, const Definition& definition, const Value& value);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_STATEMENTS_H_
