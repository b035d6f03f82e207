// Names with subscripts: x[t-1, i], on either side of a statement.
#ifndef CORE_LANGUAGE_LOWERING_REFERENCES_H_
#define CORE_LANGUAGE_LOWERING_REFERENCES_H_

#include <optional>
#include <span>
#include <vector>

#include "core/language/lowering/scope.h"

namespace motes {

// Some elements of a variable.
struct Reference {
  std::optional<int> lag;  // if a time is written
  Shape shape;             // of the part referred to
  // For each element of that part, its index in the variable, which may vary between particles.
  std::vector<std::vector<Expr>> indices;
};

// Subscripts that are left out stand for whole dimensions. With `grows`, constant indices may go
// beyond the symbol's shape, and if it has no elements yet there may be any number of them.
Reference Resolve(Scope& scope, const Symbol& symbol, const Name& name,
                  std::span<const Expression> subscripts, bool grows = false);

// The elements referred to. Fails if an index is not a constant.
std::vector<Element> FixedElements(Scope& scope, const Symbol& symbol, const Reference& reference,
                                   Span span);

// Gives a reference to one element of a new variable the further dimensions of its value.
void Widen(Reference& reference, const Shape& shape);

// Calls `visit` with each index that `index` may be, and the condition under which it is.
void ForEachCandidate(Scope& scope, const Shape& shape, const std::vector<Expr>& index,
                      absl::FunctionRef<void(const Index&, Expr)> visit);

// Of a kName or a kIndex.
Value EvaluateReference(Scope& scope, const Expression& expression);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_REFERENCES_H_
