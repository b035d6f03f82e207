// Finds the states that are linear and Gaussian given the paths of the others.
#ifndef CORE_LANGUAGE_FORMS_LINEAR_PART_H_
#define CORE_LANGUAGE_FORMS_LINEAR_PART_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

struct LinearPart {
  std::vector<int> states;    // in Model::states
  std::vector<NodeId> draws;  // normal ones, in which, with those states, all is affine
  bool observed = false;      // whether an observation reads those states
};

// Any effects must be given. FailedPrecondition if no state is left.
absl::StatusOr<LinearPart> FindLinearPart(const Model& model, bool effects_given);

// The leaves of those states, and then those draws.
std::vector<NodeId> VariablesOf(const Graph& graph, const LinearPart& part);

// Whether two sites are of one line and one column of the data, as a score and its actions are.
bool IsSameObservation(const Model& model, int site, int other);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_LINEAR_PART_H_
