#include "core/language/lowering/operators.h"

#include "core/language/algebra/log_domain.h"
#include "core/language/algebra/rearrange.h"

namespace motes {
namespace {

// A vector is a row on the left and a column on the right.
Value MatrixProduct(Scope& scope, const Value& a, const Value& b, Span span) {
  const int inner = b.shape[0];
  if (a.rank() > 2 || b.rank() > 2 || a.shape.back() != inner) {
    scope.Fail(span, "cannot multiply " + Describe(a.shape) + " by " + Describe(b.shape));
  }
  Value product;
  if (a.rank() == 2) product.shape.push_back(a.shape[0]);
  if (b.rank() == 2) product.shape.push_back(b.shape[1]);
  const int columns = b.rank() == 2 ? b.shape[1] : 1;
  product.elements.resize(scope.unit().Allot(product.shape, span));
  scope.unit().workspace.Charge(int64_t{product.size()} * inner / 4);
  for (int i = 0; i < product.size(); ++i) {
    Expr& sum = product.elements[i];
    for (int k = 0; k < inner; ++k) {
      sum = AddProduct(sum, a[i / columns * inner + k], b[k * columns + i % columns]);
    }
  }
  return product;
}

Expr Compare(Scope& scope, const Name& op, Expr a, Expr b) {
  for (const Expr side : {a, b}) {
    scope.code().RequireNumber(side, "one side of " + Quoted(op.text), op.span);
  }
  if (op.text == "<") return a < b;
  if (op.text == "<=") return a <= b;
  if (op.text == ">") return a > b;
  if (op.text == ">=") return a >= b;
  return op.text == "==" ? Equal(a, b) : Not(Equal(a, b));
}

Expr Calculate(Scope& scope, const Name& op, Expr a, Expr b) {
  if (op.text == "+") return a + b;
  if (op.text == "-") return Difference(a, b);
  if (op.text == "*") return a * b;
  if (op.text == "/") return a / b;
  if (op.text != "^" && op.text != "%") return Compare(scope, op, a, b);
  const Expr result = Binary(op.text == "^" ? Op::kPower : Op::kModulo, a, b);
  const bool safe =
      op.text == "^" ? (b.constant() && IsWhole(b).Is(1)) || a.constant() > 0 : b.constant() > 0;
  if (!safe) scope.code().RequireNumber(result, "the result of " + Quoted(op.text), op.span);
  return result;
}

}  // namespace

Value ApplyOperator(Scope& scope, const Name& op, const Value& a, const Value& b) {
  if (op.text == "*" && a.rank() > 0 && b.rank() > 0 && a.rank() + b.rank() > 2) {
    return MatrixProduct(scope, a, b, op.span);
  }
  if (op.text == "^" && a.rank() > 1) {
    scope.Fail(op.span, "write m * m for the power of a matrix, or pow(m, k) for each element's");
  }
  return Combine(scope, a, b, op.span, [&](Expr x, Expr y) { return Calculate(scope, op, x, y); });
}

Value Combine(Scope& scope, const Value& a, const Value& b, Span span,
              absl::FunctionRef<Expr(Expr, Expr)> function) {
  if (a.rank() > 0 && b.rank() > 0 && a.shape != b.shape) {
    scope.Fail(span, "the sizes do not match: " + Describe(a.shape) + " and " + Describe(b.shape));
  }
  Value result = a.rank() > 0 ? a : b;
  scope.unit().workspace.Charge(result.size());
  for (int i = 0; i < result.size(); ++i) result.elements[i] = function(a[i], b[i]);
  return result;
}

Value Fit(Scope& scope, Value value, const Shape& shape, const Name& what) {
  if (value.shape == shape) return value;
  if (value.rank() > 0) {
    scope.unit().diagnostics.FailAbout(
        what.text, what.span,
        "the left side is " + Describe(shape) + ", but the right side is " + Describe(value.shape));
  }
  return {shape, std::vector<Expr>(scope.unit().Allot(shape, what.span), value[0])};
}

Expr Truth(Scope& scope, Expr x, Span span) {
  if (IsCondition(x)) return x;
  scope.code().RequireNumber(x, "the condition", span);
  return Not(Not(x));
}

std::string DescribeSource(Expr x) {
  if ((x.dependence() & kOnStates) != 0) return "a state";
  if ((x.dependence() & kOnDraws) != 0) return "a random draw";
  if ((x.dependence() & kOnEffects) != 0) return "an effect";
  return (x.dependence() & kOnData) != 0 ? "the time or the data" : "a parameter";
}

}  // namespace motes
