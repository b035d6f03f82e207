#include "core/language/lowering/expressions.h"

#include <cmath>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/language/lowering/dates.h"
#include "core/language/lowering/functions.h"
#include "core/language/lowering/operators.h"
#include "core/language/lowering/references.h"

namespace motes {
namespace {

constexpr int kDepthPerLevel = 3;

Value EvaluateWhere(Scope& scope, Expr condition, const Expression& expression) {
  const Code::Guarded where(scope.code(), And(scope.code().guard(), condition));
  return Evaluate(scope, expression);
}

// Each operand counts only where those before it have not decided the result.
Value EvaluateLogic(Scope& scope, const Expression& chain) {
  const bool all = chain.operands[1].label.text == "and";
  Expr result = all ? 1 : 0;
  for (const Expression& operand : chain.operands) {
    const Expr open = all ? result : Not(result);
    if (open.Is(0)) break;
    const Code::Guarded where(scope.code(), And(scope.code().guard(), open));
    const Expr next = EvaluateCondition(scope, operand);
    result = all ? And(result, next) : Or(result, next);
  }
  return result;
}

Value EvaluateChain(Scope& scope, const Expression& chain) {
  const std::string& first = chain.operands[1].label.text;
  if (first == "and" || first == "or") return EvaluateLogic(scope, chain);
  std::vector<Value> operands = EvaluateEach(scope, chain.operands);
  for (size_t i = 1; i < operands.size(); ++i) {
    operands[0] = ApplyOperator(scope, chain.operands[i].label, operands[0], operands[i]);
  }
  return std::move(operands[0]);
}

Value EvaluateUnary(Scope& scope, const Expression& unary) {
  Value value = Evaluate(scope, unary.operands[0]);
  for (Expr& x : value.elements) x = unary.text == "-" ? -x : Not(Truth(scope, x, unary.span));
  return value;
}

Value EvaluateConditional(Scope& scope, const Expression& conditional) {
  const Expr condition = EvaluateCondition(scope, conditional.operands[0]);
  if (condition.constant()) return Evaluate(scope, conditional.operands[condition.Is(1) ? 1 : 2]);
  const Value a = EvaluateWhere(scope, condition, conditional.operands[1]);
  const Value b = EvaluateWhere(scope, Not(condition), conditional.operands[2]);
  return Combine(scope, a, b, conditional.span,
                 [&](Expr x, Expr y) { return Select(condition, x, y); });
}

// Puts values of one shape side by side.
class Stack {
 public:
  Stack(Scope& scope, Span span) : scope_(scope), span_(span) {}

  void Add(const Value& item) {
    if (count_++ == 0) stacked_.shape = item.shape;
    if (item.shape != stacked_.shape) {
      scope_.Fail(span_, "the items in [ ] must be alike, but one is " + Describe(stacked_.shape) +
                             " and another is " + Describe(item.shape));
    }
    stacked_.elements.insert(stacked_.elements.end(), item.elements.begin(), item.elements.end());
    if (stacked_.size() > kMaxElements) {
      scope_.Fail(span_, absl::StrCat("a value may have at most ", kMaxElements, " elements"));
    }
  }

  Value Finish() {
    stacked_.shape.insert(stacked_.shape.begin(), count_);
    scope_.unit().Allot(stacked_.shape, span_);
    return std::move(stacked_);
  }

 private:
  Scope& scope_;
  Span span_;
  int count_ = 0;
  Value stacked_;
};

void Comprehend(Scope& scope, const Expression& comprehension, size_t next, Stack& stack) {
  if (next == comprehension.operands.size()) {
    return stack.Add(Evaluate(scope, comprehension.operands[0]));
  }
  const Expression& clause = comprehension.operands[next];
  const auto rest = [&] { Comprehend(scope, comprehension, next + 1, stack); };
  if (!clause.label.text.empty()) return Iterate(scope, clause.label, clause, rest);
  if (EvaluateConstant(scope, clause, "the 'if' of a comprehension") != 0) rest();
}

Value EvaluateList(Scope& scope, const Expression& list) {
  Stack stack(scope, list.span);
  if (list.kind == Expression::kComprehension) {
    Comprehend(scope, list, 1, stack);
  } else {
    for (const Value& item : EvaluateEach(scope, list.operands)) stack.Add(item);
  }
  return stack.Finish();
}

Value EvaluateRange(Scope& scope, const Expression& range) {
  const int first = EvaluateWhole(scope, range.operands[0], "a bound of a range");
  const int last = EvaluateWhole(scope, range.operands[1], "a bound of a range");
  const int64_t length = std::max<int64_t>(0, int64_t{last} - first + 1);
  if (length > kMaxElements) {
    scope.Fail(range.span, absl::StrCat("this range has ", length, " values; the most is ",
                                        kMaxElements, ", since every loop is written out in full"));
  }
  std::vector<Expr> values(length);
  for (int i = 0; i < length; ++i) values[i] = first + i;
  return Value::Vector(std::move(values));
}

Value Dispatch(Scope& scope, const Expression& expression) {
  // clang-format off
  switch (expression.kind) {
    case Expression::kNumber: return Expr(expression.number);
    case Expression::kDate: return EvaluateDate(scope, expression);
    case Expression::kModified: scope.Fail(expression.span, Quoted(expression.text) + " belongs after a distribution, where one is expected");
    case Expression::kName: case Expression::kIndex: return EvaluateReference(scope, expression);
    case Expression::kUnary: return EvaluateUnary(scope, expression);
    case Expression::kChain: return EvaluateChain(scope, expression);
    case Expression::kConditional: return EvaluateConditional(scope, expression);
    case Expression::kCall: return EvaluateCall(scope, expression);
    case Expression::kRange: return EvaluateRange(scope, expression);
    default: return EvaluateList(scope, expression);
  }
  // clang-format on
}

}  // namespace

Value Evaluate(Scope& scope, const Expression& expression) {
  Unit& unit = scope.unit();
  const absl::Cleanup leave = [&] { --unit.depth; };
  // The parser bounds the depth of one expression, but not of those in the functions that it calls.
  if (++unit.depth > kDepthPerLevel * unit.model.limits.nesting && !unit.calls.empty())
    scope.Fail(expression.span,
               "the calls of functions are nested too deeply" + unit.model.limits.raise("nesting"));
  Value value = Dispatch(scope, expression);
  scope.unit().workspace.Charge(2 + value.size());
  return value;
}

std::vector<Value> EvaluateEach(Scope& scope, std::span<const Expression> expressions) {
  std::vector<Value> values;
  Unit& unit = scope.unit();
  for (const Expression& expression : expressions) {
    unit.Attempt(unit.place, [&] { values.push_back(Evaluate(scope, expression)); });
  }
  if (values.size() < expressions.size()) throw AbandonStatement();
  return values;
}

Expr EvaluateScalar(Scope& scope, const Expression& expression, const std::string& what) {
  const Value value = Evaluate(scope, expression);
  if (value.rank() > 0) {
    scope.Fail(expression.span, what + " must be a single number, but is " + Describe(value.shape));
  }
  return value[0];
}

double EvaluateConstant(Scope& scope, const Expression& expression, const std::string& what) {
  const Expr value = EvaluateScalar(scope, expression, what);
  if (const auto number = value.constant()) return *number;
  scope.Fail(expression.span,
             what + " must be a constant, but depends on " + DescribeSource(value));
}

int EvaluateWhole(Scope& scope, const Expression& expression, const std::string& what) {
  const double value = EvaluateConstant(scope, expression, what);
  if (value != std::floor(value)) {
    scope.Fail(expression.span, absl::StrCat(what, " must be a whole number, but is ", value));
  }
  if (std::abs(value) > 1e9)
    scope.Fail(expression.span, absl::StrCat(what, " is too large: ", value));
  return static_cast<int>(value);
}

Expr EvaluateCondition(Scope& scope, const Expression& expression) {
  return Truth(scope, EvaluateScalar(scope, expression, "a condition"), expression.span);
}

Shape EvaluateSizes(Scope& scope, const Target& target) {
  Shape shape;
  for (const Expression& size : target.subscripts) {
    const Symbol* index = size.kind == Expression::kName ? scope.Find(size.text) : nullptr;
    shape.push_back(index != nullptr && index->kind == Symbol::kIndex
                        ? index->value.size()
                        : EvaluateWhole(scope, size, "the size of " + Quoted(target.name.text)));
    if (shape.back() < 1) scope.Fail(size.span, "a size must be at least 1");
  }
  scope.unit().Allot(shape, target.name.span);
  return shape;
}

std::optional<Shape> DeclaredShape(Scope& scope, const Target& target) {
  if (target.subscripts.empty()) return std::nullopt;
  return EvaluateSizes(scope, target);
}

void Iterate(Scope& scope, const Name& variable, const Expression& range,
             absl::FunctionRef<void()> body) {
  const Value values = Evaluate(scope, range);
  if (values.rank() == 0) scope.Fail(range.span, "a loop needs a range, as in 'for i in 1:n'");
  const Shape row(values.shape.begin() + 1, values.shape.end());
  const int64_t length = SizeOf(row);
  for (int i = 0; i < values.shape[0]; ++i) {
    scope.unit().workspace.Charge(4);
    const Scope::Frame frame(scope);
    const auto first = values.elements.begin() + i * length;
    scope.AddLocal(Symbol::kLoopVariable, variable,
                   {row, std::vector<Expr>(first, first + length)});
    body();
  }
}

}  // namespace motes
