// Parses expressions by precedence climbing. From loose to tight:
// if-then-else, or, and, not, comparisons, + -, * / %, unary minus, ^, subscripts and calls.
#ifndef CORE_LANGUAGE_SYNTAX_EXPRESSION_PARSER_H_
#define CORE_LANGUAGE_SYNTAX_EXPRESSION_PARSER_H_

#include <vector>

#include "core/language/syntax/token_cursor.h"
#include "core/language/syntax/tree.h"

namespace motes {

Expression ParseExpression(TokenCursor& cursor);

// An expression, or a range a:b.
Expression ParseRange(TokenCursor& cursor);

// "(a, name = b)".
std::vector<Expression> ParseArguments(TokenCursor& cursor);

// Any number of "[a, b]", as one list.
std::vector<Expression> ParseSubscripts(TokenCursor& cursor);

// Takes any `within (a, b)`, `rounded` and `censored (a, b)` that follow a distribution.
Expression ParseModifiers(TokenCursor& cursor, Expression law);

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_EXPRESSION_PARSER_H_
