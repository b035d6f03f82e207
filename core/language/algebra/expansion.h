// Writes an expression as a sum of products, each of a coefficient that is free of some parameters
// and of powers and logarithms of those. That is how sufficient statistics are found.

#ifndef CORE_LANGUAGE_ALGEBRA_EXPANSION_H_
#define CORE_LANGUAGE_ALGEBRA_EXPANSION_H_

#include <compare>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

// p^(half_powers / 2) log(p)^logs log(1 - p)^log_complements.
struct Basis {
  auto operator<=>(const Basis&) const = default;
  Expr At(Expr p) const;

  int half_powers = 0;
  int logs = 0;
  int log_complements = 0;
};

using Monomial = std::map<int, Basis>;  // by parameter
using Expansion = std::map<Monomial, Expr>;

// Of each log density. It holds where the density is above zero, provided that no edge of that
// region relates a parameter to anything but a constant, and that a parameter under a root or a
// logarithm is positive. The list ends before the first density that has no such form.
std::vector<Expansion> Expand(Workspace& workspace, std::span<const NodeId> log_densities,
                              std::span<const int> parameters);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_EXPANSION_H_
