// Cuts a model's text into tokens. Keywords are names like any other: the parser tells them apart.
#ifndef CORE_LANGUAGE_SYNTAX_LEXER_H_
#define CORE_LANGUAGE_SYNTAX_LEXER_H_

#include <string>
#include <string_view>
#include <vector>

#include "core/language/diagnostics.h"

namespace motes {

struct Token {
  // kInvalid has been reported already.
  enum Kind { kName, kNumber, kDate, kSymbol, kNewline, kInvalid, kEnd };
  Kind kind = kEnd;
  std::string text;
  Span span;
  bool follows_space = false;
};

// The last token is kEnd. Line breaks inside a matched pair of round or square brackets are left
// out; a bracket that is never closed hides none, so that its error stays in its own statement.
std::vector<Token> Tokenize(std::string_view text, Diagnostics& diagnostics);

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_LEXER_H_
