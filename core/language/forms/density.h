// The density of a model's transition, which the smoothers that pair particles need.
#ifndef CORE_LANGUAGE_FORMS_DENSITY_H_
#define CORE_LANGUAGE_FORMS_DENSITY_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

// Its nodes read the new states at lag 0, and the old ones at lag 1.
struct Density {
  struct Coordinate {
    int state = 0;
    bool whole = false;  // whether the density counts it, and does not measure it
  };

  Graph graph;
  NodeId log_transition = kNoNode;  // finite or -inf
  NodeId log_observation = kNoNode;
  // Of the states at the initial time, or the reason that there is none.
  absl::StatusOr<NodeId> log_initial;
  std::vector<Coordinate> drawn;
  // The states that follow from those. Any others are the same in all particles.
  std::vector<Assignment> derived;
  std::vector<Assignment> derived_at_start;
  std::vector<Prior> priors;  // the model's, in this graph
  bool unbounded = false;     // whether a step may draw any real numbers
};

absl::StatusOr<Density> DeriveDensity(const Model& model);

// The same, but a model with no states needs no transition.
absl::StatusOr<Density> DeriveDensityOfAnyStates(const Model& model);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_DENSITY_H_
