// Parses the statements of a block.

#ifndef CORE_LANGUAGE_SYNTAX_STATEMENT_PARSER_H_
#define CORE_LANGUAGE_SYNTAX_STATEMENT_PARSER_H_

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/language/syntax/token_cursor.h"
#include "core/language/syntax/tree.h"

namespace motes {

const std::vector<std::string>& BlockKeywords();
const std::vector<std::string>& DeclarationKeywords();
bool IsOneOf(const Token& token, const std::vector<std::string>& keywords);

// Whether the next tokens are the head of a block, such as "transition(step = 7) {".
bool AtBlock(const TokenCursor& cursor);

// Passes over line breaks and ';'. False at a '}' and at the end of the model.
bool FindStatement(TokenCursor& cursor);

// Runs `parse`, after which the statement must end. After an error, skips the statement.
void ParseOrSkip(TokenCursor& cursor, absl::FunctionRef<void()> parse);

Target ParseTarget(TokenCursor& cursor);

// "target = value" or "target ~ law".
Definition ParseDefinition(TokenCursor& cursor);

Statement ParseStatement(TokenCursor& cursor);

// "{ statements }". A statement with an error is reported and left out.
std::vector<Statement> ParseBody(TokenCursor& cursor);

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_STATEMENT_PARSER_H_
