// A number, vector or matrix of expressions.
#ifndef CORE_LANGUAGE_ALGEBRA_VALUE_H_
#define CORE_LANGUAGE_ALGEBRA_VALUE_H_

#include <string>
#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

// The length of each dimension; empty for a single number.
using Shape = std::vector<int>;
// A place in each dimension, from 1.
using Index = std::vector<int>;

struct Value {
  Value() = default;
  Value(Expr scalar) : elements{scalar} {}  // NOLINT(google-explicit-constructor)
  Value(Shape shape, std::vector<Expr> elements)
      : shape(std::move(shape)), elements(std::move(elements)) {}
  static Value Vector(std::vector<Expr> elements);

  int rank() const { return static_cast<int>(shape.size()); }
  int size() const { return static_cast<int>(elements.size()); }
  // The i-th element, from 0 and row by row. A single number stands for all elements.
  Expr operator[](int i) const { return elements[shape.empty() ? 0 : i]; }
  Expr At(const Index& index) const;

  Shape shape;
  std::vector<Expr> elements;
};

// The number of elements, or some number over a billion if it is larger than that.
int64_t SizeOf(const Shape& shape);

// The index of the i-th element.
Index IndexOf(const Shape& shape, int i);

// "x", "x[2]" or "x[1,2]".
std::string ElementName(const std::string& name, const Index& index);

// "a single number", "a vector of 3" or "a 2 by 2 matrix".
std::string Describe(const Shape& shape);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_VALUE_H_
