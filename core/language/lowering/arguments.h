// Matches a call such as gamma(shape = 2, rate = 1) with a family of distributions.
#ifndef CORE_LANGUAGE_LOWERING_ARGUMENTS_H_
#define CORE_LANGUAGE_LOWERING_ARGUMENTS_H_

#include <vector>

#include "core/language/distributions/family.h"
#include "core/language/syntax/tree.h"

namespace motes {

const Family& FamilyOf(const Expression& call, Diagnostics& diagnostics);

// For each of the family's forms, the place of its argument among the call's operands.
std::vector<int> MatchArguments(const Family& family, const Expression& call,
                                Diagnostics& diagnostics);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_ARGUMENTS_H_
