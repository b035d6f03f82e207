// The units of a model: the labels of an index, each with states and observations of its own, such
// as towns that are coupled by travel.
#ifndef CORE_LANGUAGE_FORMS_UNITS_H_
#define CORE_LANGUAGE_FORMS_UNITS_H_

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/language/model.h"

namespace motes {

struct Units {
  int index = 0;  // in Model::indices
  int count = 0;
  // The unit of each state, and of each action of `observe`. It is -1 for a state that is the same
  // in every particle, and for an action that scores nothing.
  std::vector<int> of_states, of_actions;
  std::vector<int> sites;  // for each unit, one at which it is scored
};

// Along one of Model::indices, or with -1 along the first that serves. FailedPrecondition names the
// line that ties the units together.
absl::StatusOr<Units> FindUnits(const Model& model, int index);

// The model with no scoring. Its last reported values are each unit's log weight instead.
Model WithUnitWeights(const Model& model, const Units& units);

// For such a model: each block of `size` units reads copies of its own of the `shared` parameters.
// Those of block b follow the model's, from b times their number on. Only the weights are reported.
Model WithCopiedParameters(Model weighed, const Units& units, int size,
                           std::span<const int> shared);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_UNITS_H_
