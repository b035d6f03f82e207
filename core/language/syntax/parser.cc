#include "core/language/syntax/parser.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_join.h"
#include "core/language/syntax/expression_parser.h"
#include "core/language/syntax/statement_parser.h"

namespace motes {
namespace {

BlockSyntax ParseBlock(TokenCursor& cursor) {
  BlockSyntax block = {.keyword = cursor.ExpectName("a block")};
  if (cursor.At("(")) block.options = ParseArguments(cursor);
  block.body = ParseBody(cursor);
  return block;
}

Declaration ParseTime(TokenCursor& cursor, const Name& keyword) {
  Declaration time = {keyword, {.target = {cursor.ExpectName("the name of a column")}}};
  while (cursor.Accept(",")) time.parts.push_back(cursor.ExpectName("the name of a column"));
  if (cursor.Accept("in")) time.unit = cursor.ExpectName("a unit, such as months");
  return time;
}

// What follows "name(parameters)". It has a result only if it has no errors.
bool ParseFunctionBody(TokenCursor& cursor, bool distribution, FunctionSyntax& function) {
  if (!distribution && cursor.Accept("=")) {
    cursor.SkipNewlines();
    function.result = ParseRange(cursor);
    return true;
  }
  if (!cursor.AcceptOnAnyLine("{")) cursor.FailExpecting(distribution ? "'{'" : "'=' or '{'");
  bool has_result = false;
  const auto parse_part = [&] {
    if (distribution && cursor.At("draw") && (cursor.At("~", 1) || cursor.At("=", 1))) {
      if (function.draw) cursor.FailExpecting("only one 'draw'");
      function.draw = ParseDefinition(cursor);
    } else if (has_result && (!distribution || cursor.At("log_density"))) {
      cursor.FailExpecting(distribution ? "only one 'log_density'" : "'}' after 'return'");
    } else if (cursor.Accept(distribution ? "log_density" : "return")) {
      if (distribution) {
        cursor.Expect("(");
        function.variable = cursor.ExpectName("a name for the value, as in log_density(y) = ...");
        cursor.Expect(")");
        cursor.Expect("=");
        cursor.SkipNewlines();
      }
      function.result = ParseRange(cursor);
      has_result = true;
    } else {
      function.body.push_back(ParseStatement(cursor));
    }
  };
  while (FindStatement(cursor) && !AtBlock(cursor)) ParseOrSkip(cursor, parse_part);
  cursor.Expect("}");
  return has_result;
}

void ParseFunction(TokenCursor& cursor, bool distribution, SyntaxTree& tree) {
  FunctionSyntax function = {.name = cursor.ExpectName("a name")};
  cursor.Expect("(");
  while (!cursor.Accept(")")) {
    function.parameters.push_back(cursor.ExpectName("the name of an argument"));
    if (!cursor.At(")") && !cursor.Accept(",")) cursor.FailExpecting("',' or ')'");
  }
  if (ParseFunctionBody(cursor, distribution, function))
    return tree.functions.push_back(std::move(function));
  cursor.diagnostics().Poison(function.name.text);
  if (!cursor.diagnostics().Wants(function.name.text, function.name.span)) return;
  cursor.diagnostics().Report(function.name.span,
                              distribution ? "a distribution needs a line 'log_density(y) = ...'"
                                           : "a function ends with 'return' and its value");
}

void ParseDeclaration(TokenCursor& cursor, SyntaxTree& tree) {
  const Token& word = cursor.Peek();
  const Name keyword = cursor.ExpectName("a declaration");
  if (keyword.text == "time") {
    tree.declarations.push_back(ParseTime(cursor, keyword));
  } else if (keyword.text == "group") {
    tree.declarations.push_back({keyword, {.target = {cursor.ExpectName("the name of a column")}}});
  } else if (IsOneOf(word, {"function", "distribution"})) {
    ParseFunction(cursor, keyword.text == "distribution", tree);
  } else if (IsOneOf(word, {"input", "index", "table", "counter"})) {
    const std::vector<Expression> options =
        cursor.At("(") ? ParseArguments(cursor) : std::vector<Expression>();
    do {
      cursor.SkipNewlines();
      tree.declarations.push_back({keyword, {.target = ParseTarget(cursor)}, options});
    } while (cursor.Accept(","));
  } else {
    tree.declarations.push_back({keyword, ParseDefinition(cursor)});
  }
}

[[noreturn]] void RejectStart(TokenCursor& cursor) {
  const bool like_block = cursor.At("{", 1) || cursor.At("(", 1);
  const Name word = cursor.ExpectName("a declaration or a block");
  const std::vector<std::string>& keywords = like_block ? BlockKeywords() : DeclarationKeywords();
  std::string advice = DidYouMean(word.text, keywords);
  if (word.text == "parameter") advice = "; did you mean 'param'?";
  if (advice.empty()) advice = "; write one of " + absl::StrJoin(keywords, ", ");
  if (word.text == "for" || word.text == "if") {
    cursor.diagnostics().Fail(word.span, Quoted(word.text) + " belongs inside a block; for a " +
                                             "vector of parameters, write param b[3] ~ ...");
  }
  if (cursor.At("=") || cursor.At("~") || cursor.At("[")) {
    cursor.diagnostics().Fail(word.span, "outside a block, put param, const, let, effect or " +
                                             ("output before " + Quoted(word.text)));
  }
  cursor.diagnostics().Fail(word.span, (like_block ? "unknown block " : "unknown declaration ") +
                                           Quoted(word.text) + advice);
}

void ParseTopLevel(TokenCursor& cursor, SyntaxTree& tree) {
  if (AtBlock(cursor)) {
    tree.blocks.push_back(ParseBlock(cursor));
  } else if (IsOneOf(cursor.Peek(), DeclarationKeywords())) {
    ParseDeclaration(cursor, tree);
  } else {
    RejectStart(cursor);
  }
}

}  // namespace

SyntaxTree Parse(std::string_view text, const ModelLimits& limits, Diagnostics& diagnostics) {
  TokenCursor cursor(Tokenize(text, diagnostics), limits, diagnostics);
  SyntaxTree tree;
  while (FindStatement(cursor) || cursor.At("}")) {
    if (cursor.At("}")) {
      diagnostics.Report(cursor.Take().span, "this '}' closes nothing");
    } else {
      ParseOrSkip(cursor, [&] { ParseTopLevel(cursor, tree); });
    }
  }
  return tree;
}

}  // namespace motes
