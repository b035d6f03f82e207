#include "core/language/syntax/parser.h"

#include <algorithm>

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

void ParseDeclaration(TokenCursor& cursor, SyntaxTree& tree) {
  const Name keyword = cursor.ExpectName("a declaration");
  if (keyword.text == "time" || keyword.text == "group") {
    const Name column = cursor.ExpectName("the name of a column");
    tree.declarations.push_back({keyword, {.target = {column}}});
  } else if (keyword.text == "input") {
    do {
      cursor.SkipNewlines();
      tree.declarations.push_back({keyword, {.target = ParseTarget(cursor)}});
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
  } else if (std::ranges::count(DeclarationKeywords(), cursor.Peek().text) > 0) {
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
