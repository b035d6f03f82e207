// The parser's place among the tokens.
#ifndef CORE_LANGUAGE_SYNTAX_TOKEN_CURSOR_H_
#define CORE_LANGUAGE_SYNTAX_TOKEN_CURSOR_H_

#include <string>
#include <string_view>
#include <vector>

#include "core/language/limits.h"
#include "core/language/syntax/lexer.h"
#include "core/language/syntax/tree.h"

namespace motes {

class TokenCursor {
 public:
  // One level of the tree, for as long as it lives. Too many are an error.
  class Nesting {
   public:
    explicit Nesting(TokenCursor& cursor);
    Nesting(const Nesting&) = delete;
    ~Nesting() { --cursor_.depth_; }

   private:
    TokenCursor& cursor_;
  };

  TokenCursor(std::vector<Token> tokens, const ModelLimits& limits, Diagnostics& diagnostics);

  const Token& Peek(size_t ahead = 0) const;
  bool At(std::string_view text, size_t ahead = 0) const { return Peek(ahead).text == text; }
  bool AtStatementEnd(size_t ahead = 0) const;
  bool AfterBrace() const { return position_ > 0 && tokens_[position_ - 1].text == "}"; }
  size_t position() const { return position_; }

  const Token& Take();
  bool Accept(std::string_view text);
  // Takes `text` if only line breaks come before it.
  bool AcceptOnAnyLine(std::string_view text);
  void SkipNewlines();
  void Expect(const std::string& text);
  Name ExpectName(const std::string& what);

  // Fails at the next token with "expected `what`".
  [[noreturn]] void FailExpecting(const std::string& what);
  // Goes back to `start` and passes over the statement there, poisoning the names that it defines.
  void SkipStatement(size_t start);

  // From the token at `start` to the last one taken, or to the end of its line.
  Span SpanFrom(size_t start) const;
  std::string TextFrom(size_t start) const;

  Diagnostics& diagnostics() { return diagnostics_; }

 private:
  std::vector<Token> tokens_;
  ModelLimits limits_;
  Diagnostics& diagnostics_;
  size_t position_ = 0;
  int depth_ = 0;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_TOKEN_CURSOR_H_
