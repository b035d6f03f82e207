// How a row's normal observations depend on the normal draws of the step that leads to it. All is
// in terms of the states at the start of that step, with those draws at 0.
#ifndef CORE_LANGUAGE_FORMS_INNOVATIONS_H_
#define CORE_LANGUAGE_FORMS_INNOVATIONS_H_

#include <vector>

#include "core/language/algebra/value.h"
#include "core/language/forms/form.h"

namespace motes {

// Of one Score.
struct Innovation {
  Expr Slope(size_t element, size_t draw) const {
    const auto found = slopes[element].find(static_cast<int>(draw));
    return found == slopes[element].end() ? 0 : found->second;
  }

  std::vector<Expr> values;
  std::vector<Expr> present;
  std::vector<Expr> means;
  std::vector<Gradient> slopes;
  Value covariance;
  int site = 0;
};

struct Innovations {
  std::vector<NodeId> draws;
  std::vector<Innovation> each;
  int obstacle_line = 0;  // of the first score that is left out
};

// Leaves out the scores that are not normal. With `linear_only`, also those whose mean is not
// affine in the draws, or whose variance reads them.
Innovations FindInnovations(const Model& model, Workspace& workspace, bool linear_only);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_INNOVATIONS_H_
