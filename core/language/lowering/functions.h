// Calls of the built-in functions.
#ifndef CORE_LANGUAGE_LOWERING_FUNCTIONS_H_
#define CORE_LANGUAGE_LOWERING_FUNCTIONS_H_

#include "core/language/lowering/scope.h"

namespace motes {

Value EvaluateCall(Scope& scope, const Expression& call);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_FUNCTIONS_H_
