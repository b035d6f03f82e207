// Finds the statements that some results depend on.

#ifndef CORE_LANGUAGE_SYNTAX_SLICE_H_
#define CORE_LANGUAGE_SYNTAX_SLICE_H_

#include <set>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/language/syntax/tree.h"

namespace motes {

// Adds the names that the expression, or either side of the definition, reads.
void CollectNames(const Expression& expression, std::set<std::string>& names);
void CollectNames(const Definition& definition, std::set<std::string>& names);

// The statements that `wanted` picks, those that set any of `names` or a name that one which is
// kept reads, and the loops and branches around them.
std::vector<Statement> Slice(const std::vector<Statement>& body, std::set<std::string> names,
                             absl::FunctionRef<bool(const Statement&)> wanted);

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_SLICE_H_
