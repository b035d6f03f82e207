#include "core/language/syntax/token_cursor.h"

#include <algorithm>
#include <utility>

namespace motes {
namespace {

std::string Describe(const Token& token) {
  if (token.kind == Token::kNewline) return "the end of the line";
  if (token.kind == Token::kEnd) return "the end of the model";
  return Quoted(token.text.substr(0, 100));
}

bool ContinuesLine(const Token& token) {
  return token.kind == Token::kSymbol && token.text.find_first_of(")]};") == std::string::npos;
}

}  // namespace

TokenCursor::Nesting::Nesting(TokenCursor& cursor) : cursor_(cursor) {
  if (cursor.depth_ >= cursor.limits_.nesting) {
    cursor.diagnostics_.Fail(cursor.Peek().span, "this is nested too deeply, past " +
                                                     std::to_string(cursor.limits_.nesting) +
                                                     " levels; split it up with 'let'" +
                                                     cursor.limits_.raise("nesting"));
  }
  ++cursor.depth_;
}

TokenCursor::TokenCursor(std::vector<Token> tokens, const ModelLimits& limits,
                         Diagnostics& diagnostics)
    : tokens_(std::move(tokens)), limits_(limits), diagnostics_(diagnostics) {}

const Token& TokenCursor::Peek(size_t ahead) const {
  return tokens_[std::min(position_ + ahead, tokens_.size() - 1)];
}

bool TokenCursor::AtStatementEnd(size_t ahead) const {
  const Token::Kind kind = Peek(ahead).kind;
  return kind == Token::kNewline || kind == Token::kEnd || At(";", ahead) || At("}", ahead);
}

const Token& TokenCursor::Take() {
  const Token& token = Peek();
  if (token.kind != Token::kEnd) ++position_;
  return token;
}

bool TokenCursor::Accept(std::string_view text) {
  if (!At(text)) return false;
  Take();
  return true;
}

bool TokenCursor::AcceptOnAnyLine(std::string_view text) {
  const size_t start = position_;
  SkipNewlines();
  if (Accept(text)) return true;
  position_ = start;
  return false;
}

void TokenCursor::SkipNewlines() {
  while (Peek().kind == Token::kNewline) Take();
}

void TokenCursor::Expect(const std::string& text) {
  if (!Accept(text)) FailExpecting(Quoted(text));
}

Name TokenCursor::ExpectName(const std::string& what) {
  if (Peek().kind != Token::kName) FailExpecting(what);
  const Token& token = Take();
  return {token.text, token.span};
}

void TokenCursor::FailExpecting(const std::string& what) {
  // A token that the lexer has refused explains any confusion in its statement.
  for (size_t ahead = 0; !AtStatementEnd(ahead); ++ahead) {
    if (Peek(ahead).kind == Token::kInvalid) throw AbandonStatement();
  }
  diagnostics_.Fail(Peek().span, "expected " + what + ", but found " + Describe(Peek()));
}

void TokenCursor::SkipStatement(size_t start) {
  const size_t fault = position_;
  position_ = start;
  int braces = 0;
  bool on_the_left = true;
  while (Peek().kind != Token::kEnd) {
    const bool continued = Peek().kind == Token::kNewline && position_ > start &&
                           ContinuesLine(tokens_[position_ - 1]);
    const bool passed = position_ >= fault && position_ > start;
    if (braces == 0 && passed && AtStatementEnd() && !continued) return;
    if (AtStatementEnd() || At("{")) on_the_left = true;
    if (At("=") || At("~")) on_the_left = false;
    braces = std::max(0, braces + At("{") - At("}"));
    if (on_the_left && Peek().kind == Token::kName) diagnostics_.Poison(Peek().text);
    Take();
  }
}

Span TokenCursor::SpanFrom(size_t start) const {
  Span span = tokens_[start].span;
  const Span& last = tokens_[std::max(position_, start + 1) - 1].span;
  if (last.line == span.line) span.length = last.column + last.length - span.column;
  return span;
}

std::string TokenCursor::TextFrom(size_t start) const {
  std::string text;
  for (size_t i = start; i < position_; ++i) {
    if (tokens_[i].kind == Token::kNewline) continue;
    if (i > start && tokens_[i].follows_space) text += ' ';
    text += tokens_[i].text;
  }
  return text;
}

}  // namespace motes
