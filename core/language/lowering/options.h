// The options of a block, as in dynamics(step = 0.1, method = rk4).
#ifndef CORE_LANGUAGE_LOWERING_OPTIONS_H_
#define CORE_LANGUAGE_LOWERING_OPTIONS_H_

#include <optional>
#include <string>
#include <vector>

#include "core/language/lowering/unit.h"

namespace motes {

// Of a block or a declaration.
struct Options {
  // NOLINTBEGIN(google-explicit-constructor)
  Options(const BlockSyntax& block) : keyword(block.keyword), given(block.options) {}
  Options(const Declaration& declaration)
      : keyword(declaration.keyword), given(declaration.options) {}
  // NOLINTEND(google-explicit-constructor)

  const Name& keyword;
  const std::vector<Expression>& given;
};

// Reports each option that is not one of `known`, or is given twice.
void CheckOptions(Unit& unit, const Options& options, const std::vector<std::string>& known);

// Null if it is not given.
const Expression* FindOption(const Options& options, const std::string& name);

// An option that is a number above 0, such as `step`, if it is given.
std::optional<double> PositiveOption(Unit& unit, const Options& options, const std::string& name);

// An option that is a bare name, such as `from`; empty if it is not given.
std::string NameOption(Unit& unit, const Options& options, const std::string& name);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_OPTIONS_H_
