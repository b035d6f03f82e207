// The joint density of a path of the states and the data, as a function of the parameters. A path
// has a point at each group's initial time, and after each step.

#ifndef CORE_LANGUAGE_FORMS_JOINT_H_
#define CORE_LANGUAGE_FORMS_JOINT_H_

#include <array>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/language/forms/density.h"

namespace motes {

// The log density is a sum of terms: one for each start, step and row, in that order.
using Terms = std::array<NodeId, 3>;

struct Joint {
  // The terms read one more state than the model has, which is 1 at an initial point.
  int StartFlag() const { return states; }

  int states = 0;
  Density density;  // has the graph
  // States that follow from others are written out, so that only drawn ones are read.
  Terms terms = {};
  // Those states, from the others at the same point.
  std::vector<Assignment> followers;
  // The real-valued states of a step, if they can all be stretched and shifted together.
  std::vector<int> movable;
  // Whether the density is also free of edges and jumps in them.
  bool smooth = false;
};

absl::StatusOr<Joint> DeriveJoint(const Model& model);

// Refuses terms that read a parameter through a function with no derivative.
absl::Status RequireSmoothInParameters(const Joint& joint);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_JOINT_H_
