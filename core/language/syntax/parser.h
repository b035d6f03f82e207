// Text to syntax tree, with no knowledge of what the names mean.
#ifndef CORE_LANGUAGE_SYNTAX_PARSER_H_
#define CORE_LANGUAGE_SYNTAX_PARSER_H_

#include <string_view>

#include "core/language/diagnostics.h"
#include "core/language/limits.h"
#include "core/language/syntax/tree.h"

namespace motes {

// Statements with errors are reported and left out, so the rest can still be checked.
SyntaxTree Parse(std::string_view text, const ModelLimits& limits, Diagnostics& diagnostics);

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_PARSER_H_
