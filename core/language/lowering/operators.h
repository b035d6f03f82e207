// The binary operators, on numbers, vectors and matrices.
#ifndef CORE_LANGUAGE_LOWERING_OPERATORS_H_
#define CORE_LANGUAGE_LOWERING_OPERATORS_H_

#include <string>

#include "core/language/lowering/scope.h"

namespace motes {

// Element by element, but `*` with a matrix and no single number is the matrix product.
Value ApplyOperator(Scope& scope, const Name& op, const Value& a, const Value& b);

// Applies `function` to the elements of two values of one shape. A single number fits any shape.
Value Combine(Scope& scope, const Value& a, const Value& b, Span span,
              absl::FunctionRef<Expr(Expr, Expr)> function);

// `value` as `shape`, which `what` has. Fails unless it has that shape or is a single number.
Value Fit(Scope& scope, Value value, const Shape& shape, const Name& what);

// 1 where `x` is not 0.
Expr Truth(Scope& scope, Expr x, Span span);

// "a parameter", "a state" or the like: something that `x` depends on.
std::string DescribeSource(Expr x);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_OPERATORS_H_
