// The language's functions of whole vectors and matrices.
#ifndef CORE_LANGUAGE_LOWERING_VECTOR_FUNCTIONS_H_
#define CORE_LANGUAGE_LOWERING_VECTOR_FUNCTIONS_H_

#include <span>
#include <string_view>
#include <vector>

#include "core/language/lowering/scope.h"

namespace motes {

// A call whose arguments have been evaluated.
struct Invocation {
  Scope& scope;
  const Expression& call;
  std::vector<Value> arguments;
};

struct VectorFunction {
  std::string_view name;
  Value (*apply)(const Invocation&) = nullptr;
  int fewest = 1;  // arguments
  int most = 1;
};

std::span<const VectorFunction> VectorFunctions();
std::span<const VectorFunction> MatrixFunctions();
std::span<const VectorFunction> SplineFunctions();

// Fails unless the argument has this rank.
const Value& OfRank(const Invocation& in, int argument, int rank);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_VECTOR_FUNCTIONS_H_
