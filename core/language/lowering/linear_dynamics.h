// Finds the coefficients of equations that are linear in some states, with additive normal noise.

#ifndef CORE_LANGUAGE_LOWERING_LINEAR_DYNAMICS_H_
#define CORE_LANGUAGE_LOWERING_LINEAR_DYNAMICS_H_

#include <string>
#include <vector>

#include "core/language/algebra/derivatives.h"
#include "core/language/lowering/unit.h"
#include "core/language/routines/linear_systems.h"

namespace motes {

// Each value is a row of A x + b + G z, with z standard normal.
struct LinearForm {
  // G G' for some of the rows; empty if they have no noise.
  Entries CovarianceOf(const std::vector<int>& rows) const;

  std::vector<Gradient> slopes;  // A
  std::vector<Expr> offsets;     // b
  std::vector<Gradient> noise;   // G
};

// Thrown at an operation that keeps the values from having that form.
struct NotLinear {
  int line = 0;
};

LinearForm FindLinearForm(Unit& unit, const std::vector<Expr>& values,
                          const std::vector<Expr>& states);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_LINEAR_DYNAMICS_H_
