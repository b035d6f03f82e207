// The options of a block, as in dynamics(step = 0.1, method = rk4).
#ifndef CORE_LANGUAGE_LOWERING_OPTIONS_H_
#define CORE_LANGUAGE_LOWERING_OPTIONS_H_

#include <optional>
#include <string>
#include <vector>

#include "core/language/lowering/unit.h"

namespace motes {

// Reports each option that is not one of `known`, or is given twice.
void CheckOptions(Unit& unit, const BlockSyntax& block, const std::vector<std::string>& known);

// Null if it is not given.
const Expression* FindOption(const BlockSyntax& block, const std::string& name);

// The option `step`, if it is given.
std::optional<double> StepOf(Unit& unit, const BlockSyntax& block);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_OPTIONS_H_
