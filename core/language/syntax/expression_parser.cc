#include "core/language/syntax/expression_parser.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/numbers.h"
#include "core/calendar/calendar.h"

namespace motes {
namespace {

enum Precedence { kNone, kOr, kAnd, kNot, kComparison, kSum, kProduct, kSign };

Precedence PrecedenceOf(const std::string& op) {
  if (op == "or") return kOr;
  if (op == "and") return kAnd;
  if (op == "+" || op == "-") return kSum;
  if (op == "*" || op == "/" || op == "%") return kProduct;
  const bool compares =
      op == "<" || op == "<=" || op == ">" || op == ">=" || op == "==" || op == "!=";
  return compares ? kComparison : kNone;
}

Expression ParseOperators(TokenCursor& cursor, int loosest);

Expression Wrap(Expression::Kind kind, Expression first) {
  Expression outer = {.kind = kind, .span = first.span};
  outer.operands.push_back(std::move(first));
  return outer;
}

Expression ParseComprehension(TokenCursor& cursor, Expression body) {
  Expression comprehension = Wrap(Expression::kComprehension, std::move(body));
  constexpr size_t kMaxClauses = 4;
  while (comprehension.operands.size() <= kMaxClauses && (cursor.At("for") || cursor.At("if"))) {
    Name variable;
    if (cursor.Take().text == "for") {
      variable = cursor.ExpectName("the name of the loop's variable");
      cursor.Expect("in");
    }
    comprehension.operands.push_back(ParseRange(cursor));
    comprehension.operands.back().label = std::move(variable);
  }
  return comprehension;
}

Expression ParseItem(TokenCursor& cursor, bool may_be_named) {
  Name label;
  if (may_be_named && cursor.Peek().kind == Token::kName && cursor.At("=", 1)) {
    label = cursor.ExpectName("a name");
    cursor.Take();
  }
  Expression item = ParseRange(cursor);
  if (item.kind == Expression::kCall) item = ParseModifiers(cursor, std::move(item));
  if (cursor.At("for")) item = ParseComprehension(cursor, std::move(item));
  item.label = std::move(label);
  return item;
}

// From the opening bracket to `close`.
std::vector<Expression> ParseList(TokenCursor& cursor, const std::string& close) {
  cursor.Take();
  std::vector<Expression> items;
  while (!cursor.Accept(close)) {
    items.push_back(ParseItem(cursor, close == ")"));
    if (cursor.At(close)) continue;
    if (!cursor.Accept(",")) cursor.FailExpecting("',' or " + Quoted(close));
    cursor.SkipNewlines();
  }
  return items;
}

Expression ParseNumber(TokenCursor& cursor) {
  const Token& token = cursor.Take();
  Expression number = {.kind = Expression::kNumber, .span = token.span};
  if (!absl::SimpleAtod(token.text, &number.number) || std::isinf(number.number)) {
    cursor.diagnostics().Fail(token.span, "this number is too large; for infinity, write 'inf'");
  }
  const Token& next = cursor.Peek();
  if (!next.follows_space && (next.kind == Token::kName || next.text == "(")) {
    cursor.diagnostics().Fail(next.span, "a product needs a '*', as in 2 * x");
  }
  return number;
}

Expression ParseDate(TokenCursor& cursor) {
  const Token& token = cursor.Take();
  const auto part = [&](size_t start, size_t digits = 2) {
    return start < token.text.size() ? std::stoi(token.text.substr(start, digits)) : 0;
  };
  const std::optional<double> day = CivilDate{part(0, 4), part(5), part(8)}.Day();
  if (!day || part(11) > 23 || part(14) > 59 || part(17) > 59) {
    cursor.diagnostics().Fail(token.span,
                              "the calendar has no such date; write the year, month and day, or "
                              "for a difference put spaces around '-'");
  }
  return {.kind = Expression::kDate,
          .span = token.span,
          .number = *day * kSecondsPerDay + part(11) * 3600 + part(14) * 60 + part(17)};
}

Expression ParseConditional(TokenCursor& cursor) {
  cursor.Take();
  Expression conditional = Wrap(Expression::kConditional, ParseExpression(cursor));
  for (const std::string keyword : {"then", "else"}) {
    if (!cursor.AcceptOnAnyLine(keyword)) {
      cursor.FailExpecting(Quoted(keyword) + ", as in 'if c then a else b'");
    }
    cursor.SkipNewlines();
    conditional.operands.push_back(ParseExpression(cursor));
  }
  return conditional;
}

Expression ParseAtom(TokenCursor& cursor) {
  if (cursor.Peek().kind == Token::kNumber) return ParseNumber(cursor);
  if (cursor.Peek().kind == Token::kDate) return ParseDate(cursor);
  if (cursor.At("if")) return ParseConditional(cursor);
  if (cursor.Accept("(")) {
    Expression inner = ParseRange(cursor);
    cursor.Expect(")");
    return inner;
  }
  if (cursor.At("[")) {
    std::vector<Expression> items = ParseList(cursor, "]");
    if (items.size() == 1 && items[0].kind == Expression::kComprehension && items[0].text.empty()) {
      items[0].text = "[]";  // so that a second pair of brackets makes a matrix of one row
      return std::move(items[0]);
    }
    return {.kind = Expression::kVector, .operands = std::move(items)};
  }
  Name name = cursor.ExpectName("a value");
  if (!cursor.At("(")) return {.kind = Expression::kName, .text = std::move(name.text)};
  return {
      .kind = Expression::kCall, .text = std::move(name.text), .operands = ParseArguments(cursor)};
}

Expression ParseIndexed(TokenCursor& cursor) {
  const size_t start = cursor.position();
  const bool bracketed = cursor.At("(");
  Expression atom = ParseAtom(cursor);
  if (!bracketed) atom.span = cursor.SpanFrom(start);
  if (!cursor.At("[")) return atom;
  Expression indexed = Wrap(Expression::kIndex, std::move(atom));
  std::ranges::move(ParseSubscripts(cursor), std::back_inserter(indexed.operands));
  indexed.span = cursor.SpanFrom(start);
  return indexed;
}

void AppendOperand(TokenCursor& cursor, Expression& chain, int loosest) {
  const Token& op = cursor.Take();
  cursor.SkipNewlines();
  chain.operands.push_back(ParseOperators(cursor, loosest));
  chain.operands.back().label = {op.text, op.span};
}

Expression ParseUnary(TokenCursor& cursor) {
  const size_t start = cursor.position();
  if (cursor.Accept("+")) return ParseOperators(cursor, kSign);
  if (cursor.At("-") || cursor.At("not")) {
    const std::string op = cursor.Take().text;
    cursor.SkipNewlines();
    Expression unary = Wrap(Expression::kUnary, ParseOperators(cursor, op == "-" ? kSign : kNot));
    unary.text = op;
    unary.span = cursor.SpanFrom(start);
    return unary;
  }
  Expression base = ParseIndexed(cursor);
  if (!cursor.At("^")) return base;
  Expression power = Wrap(Expression::kChain, std::move(base));
  AppendOperand(cursor, power, kSign);
  power.span = cursor.SpanFrom(start);
  return power;
}

Expression ParseOperators(TokenCursor& cursor, int loosest) {
  const TokenCursor::Nesting nesting(cursor);
  const size_t start = cursor.position();
  Expression left = ParseUnary(cursor);
  for (Precedence level = PrecedenceOf(cursor.Peek().text); level >= loosest;
       level = PrecedenceOf(cursor.Peek().text)) {
    left = Wrap(Expression::kChain, std::move(left));
    while (PrecedenceOf(cursor.Peek().text) == level) {
      if (level == kComparison && left.operands.size() > 1) {
        cursor.diagnostics().Fail(cursor.Peek().span,
                                  "comparisons do not chain; write 'a < b and b < c'");
      }
      AppendOperand(cursor, left, level + 1);
    }
    left.span = cursor.SpanFrom(start);
  }
  return left;
}

}  // namespace

Expression ParseExpression(TokenCursor& cursor) { return ParseOperators(cursor, kOr); }

Expression ParseRange(TokenCursor& cursor) {
  const size_t start = cursor.position();
  Expression first = ParseExpression(cursor);
  if (!cursor.Accept(":")) return first;
  Expression range = Wrap(Expression::kRange, std::move(first));
  range.operands.push_back(ParseExpression(cursor));
  range.span = cursor.SpanFrom(start);
  return range;
}

std::vector<Expression> ParseArguments(TokenCursor& cursor) { return ParseList(cursor, ")"); }

std::vector<Expression> ParseSubscripts(TokenCursor& cursor) {
  const auto is_slice = [](const Expression& subscript) {
    return subscript.kind == Expression::kRange || subscript.kind == Expression::kVector;
  };
  std::vector<Expression> subscripts;
  bool sliced = false;
  while (cursor.At("[")) {
    const Span bracket = cursor.Peek().span;
    if (sliced) cursor.diagnostics().Fail(bracket, "name the slice with 'let' before indexing it");
    std::vector<Expression> list = ParseList(cursor, "]");
    if (list.empty()) cursor.diagnostics().Fail(bracket, "these brackets need an index");
    sliced = std::ranges::any_of(list, is_slice);
    std::ranges::move(list, std::back_inserter(subscripts));
  }
  return subscripts;
}

Expression ParseModifiers(TokenCursor& cursor, Expression law) {
  if (!cursor.At("within") && !cursor.At("rounded") && !cursor.At("censored")) return law;
  const TokenCursor::Nesting nesting(cursor);
  Expression modified = Wrap(Expression::kModified, std::move(law));
  modified.text = cursor.Take().text;
  if (modified.text != "rounded") {
    cursor.SkipNewlines();
    if (!cursor.At("(") && !cursor.At("["))
      cursor.FailExpecting("bounds, as in " + modified.text + " (0, inf)");
    cursor.Take();
    modified.operands.push_back(ParseExpression(cursor));
    cursor.Expect(",");
    modified.operands.push_back(ParseExpression(cursor));
    if (!cursor.Accept("]")) cursor.Expect(")");
  }
  return ParseModifiers(cursor, std::move(modified));
}

}  // namespace motes
