#include "core/language/syntax/statement_parser.h"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>

#include "absl/strings/numbers.h"
#include "core/language/syntax/expression_parser.h"

namespace motes {
namespace {

Law ParseLaw(TokenCursor& cursor) {
  const size_t start = cursor.position();
  const Name name = cursor.ExpectName("a distribution, such as normal(0, 1)");
  if (!cursor.At("(")) cursor.FailExpecting("'(' and the arguments of the distribution");
  Law law = {.call = {.kind = Expression::kCall,
                      .span = name.span,
                      .text = name.text,
                      .operands = ParseArguments(cursor)}};
  if (cursor.At("T") || cursor.At("I")) cursor.FailExpecting("'within (low, high)' to truncate");
  law.call = ParseModifiers(cursor, std::move(law.call));
  if (!cursor.AtStatementEnd() && cursor.Peek().kind == Token::kSymbol) {
    cursor.FailExpecting("nothing after the distribution (to compute with a draw, use 'let e ~')");
  }
  law.text = cursor.TextFrom(start);
  return law;
}

// How many tokens ahead `text` is in this statement, outside brackets; or -1.
int Find(const TokenCursor& cursor, std::string_view text) {
  int depth = 0;
  for (int ahead = 0; !cursor.AtStatementEnd(ahead) && !cursor.At("{", ahead); ++ahead) {
    if (depth == 0 && cursor.At(text, ahead)) return ahead;
    depth += cursor.At("[", ahead) + cursor.At("(", ahead);
    depth -= cursor.At("]", ahead) + cursor.At(")", ahead);
  }
  return -1;
}

Flow::Term ParseTerm(TokenCursor& cursor) {
  Flow::Term term;
  if (cursor.Peek().kind == Token::kNumber) {
    const Token& count = cursor.Take();
    if (!absl::SimpleAtod(count.text, &term.count) || term.count < 1 || term.count > 1e9 ||
        term.count != std::floor(term.count)) {
      cursor.diagnostics().Fail(count.span,
                                "a flow moves a whole number of individuals, as in 2 B");
    }
    cursor.Accept("*");
  }
  term.compartment = ParseTarget(cursor);
  return term;
}

// One side of a flow, which `end` follows.
std::vector<Flow::Term> ParseTerms(TokenCursor& cursor, std::string_view end) {
  std::vector<Flow::Term> terms;
  if (cursor.At("0") && cursor.At(end, 1)) cursor.Take();
  if (cursor.At(end) && !cursor.At(end, 1)) return terms;
  do {
    cursor.SkipNewlines();
    terms.push_back(ParseTerm(cursor));
  } while (cursor.Accept("+"));
  return terms;
}

void ParseFlow(TokenCursor& cursor, Statement& statement) {
  statement.kind = Statement::kFlow;
  if (const int colon = Find(cursor, ":"); colon > 0 && colon < Find(cursor, "->")) {
    statement.flow.counter = ParseTarget(cursor);
    cursor.Expect(":");
  }
  statement.flow.sources = ParseTerms(cursor, "->");
  cursor.Expect("->");
  statement.flow.products = ParseTerms(cursor, "at");
  if (!cursor.Accept("at")) cursor.FailExpecting("'at' and the rate of the flow");
  cursor.SkipNewlines();
  statement.expression = ParseExpression(cursor);
}

void ParseDifferential(TokenCursor& cursor, Statement& statement) {
  statement.kind = Statement::kDifferential;
  cursor.Take();
  cursor.Take();
  statement.definition.target = ParseTarget(cursor);
  cursor.Expect(")");
  if (!cursor.Accept("=")) cursor.FailExpecting("'=', as in d(x) = -k * x * dt");
  cursor.SkipNewlines();
  statement.definition.value = ParseExpression(cursor);
}

void ParseFor(TokenCursor& cursor, Statement& statement) {
  statement.kind = Statement::kFor;
  cursor.Take();
  const bool bracketed = cursor.Accept("(");
  statement.definition.target.name = cursor.ExpectName("the name of the loop's variable");
  cursor.Expect("in");
  statement.expression = ParseRange(cursor);
  if (bracketed) cursor.Expect(")");
  statement.body = ParseBody(cursor);
}

void ParseIf(TokenCursor& cursor, Statement& statement) {
  statement.kind = Statement::kIf;
  cursor.Take();
  statement.expression = ParseExpression(cursor);
  if (cursor.At("=")) cursor.FailExpecting("'==' to compare");
  statement.body = ParseBody(cursor);
  if (!cursor.AcceptOnAnyLine("else")) return;
  if (cursor.At("if")) {
    statement.otherwise.push_back(ParseStatement(cursor));
  } else {
    statement.otherwise = ParseBody(cursor);
  }
}

// Explains statements that start as they would in another place or another language.
void RejectMisplaced(TokenCursor& cursor) {
  const Token& first = cursor.Peek();
  const auto fail = [&](const std::string& why) { cursor.diagnostics().Fail(first.span, why); };
  if (first.kind == Token::kSymbol && first.text.find_first_of("+-*/") == 0) {
    fail("to continue a statement, put the operator at the end of the line before");
  }
  if (first.kind != Token::kName) return;
  if (cursor.At("while") && !cursor.At("=", 1))
    fail("every loop needs a bound: write 'for i in 1:n'");
  if (cursor.At("(", 1) && Find(cursor, "~") > 0) {
    fail("the left of '~' must be a name; for log(y) ~ normal(...), write y ~ lognormal(...)");
  }
  if (first.text == "return" &&
      (cursor.Peek(1).kind == Token::kName || cursor.Peek(1).kind == Token::kNumber ||
       cursor.At("-", 1) || cursor.At("(", 1)))
    fail(
        "'return' is the last statement of a function; to choose, write 'return if c then a else "
        "b'");
  if (cursor.Peek(1).kind != Token::kName) return;
  if (IsOneOf(first, DeclarationKeywords())) {
    fail(Quoted(first.text) + " belongs outside the blocks; inside one, write 'let'");
  }
  if (IsOneOf(first, {"real", "int", "double", "var"})) fail("there are no types: write 'let'");
}

}  // namespace

const std::vector<std::string>& BlockKeywords() {
  static const auto* const keywords = new std::vector<std::string>{
      "initial", "transition", "dynamics", "event", "observation", "proposal", "lookahead"};
  return *keywords;
}

const std::vector<std::string>& DeclarationKeywords() {
  static const auto* const keywords = new std::vector<std::string>{
      "param",  "const", "let",   "input",   "time",     "group",        "effect",
      "output", "index", "table", "counter", "function", "distribution", "summary"};
  return *keywords;
}

bool IsOneOf(const Token& token, const std::vector<std::string>& keywords) {
  return std::ranges::find(keywords, token.text) != keywords.end();
}

bool AtBlock(const TokenCursor& cursor) {
  return IsOneOf(cursor.Peek(), BlockKeywords()) &&
         (cursor.At("{", 1) || cursor.At("(", 1) || cursor.Peek(1).kind == Token::kNewline);
}

bool FindStatement(TokenCursor& cursor) {
  while (cursor.Peek().kind == Token::kNewline || cursor.At(";")) cursor.Take();
  return !cursor.AtStatementEnd();
}

void ParseOrSkip(TokenCursor& cursor, absl::FunctionRef<void()> parse) {
  size_t start = cursor.position();
  try {
    parse();
    if (cursor.AtStatementEnd() || cursor.AfterBrace() || AtBlock(cursor)) return;
    start = cursor.position();
    cursor.FailExpecting("an operator or the end of the statement");
  } catch (const AbandonStatement&) {
    cursor.SkipStatement(start);
  }
}

std::vector<Statement> ParseBody(TokenCursor& cursor) {
  const Span opening = cursor.Peek().span;
  if (!cursor.AcceptOnAnyLine("{")) cursor.FailExpecting("'{'");
  std::vector<Statement> body;
  while (FindStatement(cursor) && !AtBlock(cursor)) {
    ParseOrSkip(cursor, [&] { body.push_back(ParseStatement(cursor)); });
  }
  if (!cursor.Accept("}"))
    cursor.diagnostics().Report(opening, "this '{' is never closed; add a '}'");
  return body;
}

Target ParseTarget(TokenCursor& cursor) {
  Name name = cursor.ExpectName("a name");
  return {std::move(name), ParseSubscripts(cursor)};
}

Definition ParseDefinition(TokenCursor& cursor) {
  Definition definition = {.target = ParseTarget(cursor)};
  if (cursor.At("<") && cursor.At("-", 1)) {
    cursor.diagnostics().Fail(cursor.Peek().span, "write '=' to assign, not '<-'");
  }
  if (cursor.At("/") && cursor.At("dt", 1)) {
    cursor.diagnostics().Fail(definition.target.name.span, "write d(x) = drift * dt");
  }
  if (!cursor.At("=") && !cursor.At("~")) {
    cursor.FailExpecting("'=' and a value, or '~' and a distribution");
  }
  const bool drawn = cursor.Take().text == "~";
  cursor.SkipNewlines();
  if (drawn) {
    definition.law = ParseLaw(cursor);
  } else {
    definition.value = ParseRange(cursor);
  }
  return definition;
}

Statement ParseStatement(TokenCursor& cursor) {
  const TokenCursor::Nesting nesting(cursor);
  Statement statement = {.span = cursor.Peek().span};
  if (cursor.At("for")) {
    ParseFor(cursor, statement);
  } else if (cursor.At("if")) {
    ParseIf(cursor, statement);
  } else if (Find(cursor, "->") >= 0) {
    ParseFlow(cursor, statement);
  } else if (cursor.At("d") && cursor.At("(", 1)) {
    ParseDifferential(cursor, statement);
  } else {
    if (cursor.Peek(1).kind == Token::kName && cursor.Accept("let")) {
      statement.kind = Statement::kLet;
    } else {
      RejectMisplaced(cursor);
    }
    statement.definition = ParseDefinition(cursor);
  }
  return statement;
}

}  // namespace motes
