// The language's functions of single numbers.
#ifndef CORE_LANGUAGE_ALGEBRA_ELEMENTARY_H_
#define CORE_LANGUAGE_ALGEBRA_ELEMENTARY_H_

#include <span>
#include <string_view>

#include "core/language/algebra/expr.h"

namespace motes {

struct ElementaryFunction {
  std::string_view name;
  // Exactly one of these two is set.
  Expr (*unary)(Expr) = nullptr;
  Expr (*binary)(Expr, Expr) = nullptr;
  bool partial = false;  // whether it gives NaN for some finite arguments
};

std::span<const ElementaryFunction> ElementaryFunctions();

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_ELEMENTARY_H_
