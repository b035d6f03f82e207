// Parameters whose distribution given a path, the data and the other parameters is one that can be
// drawn from, and that depends on the path through a few sums.
//
//   The log density is linear in   The prior's support   Gives
//   p and p^2                      all numbers           normal
//   log p and one power of p       positive numbers      gamma for that power (a rate, a variance)
//   log p and log(1 - p)           0 to 1                beta
#ifndef CORE_LANGUAGE_FORMS_CONJUGACY_H_
#define CORE_LANGUAGE_FORMS_CONJUGACY_H_

#include <array>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/language/forms/joint.h"

namespace motes {

struct Conjugacy {
  int statistics() const { return static_cast<int>(increments[0].size()); }

  std::vector<int> parameters;
  // For each kind of term, what it adds to each statistic.
  std::array<std::vector<NodeId>, 3> increments;
  // For each parameter. They read statistic i as the kEffect leaf of that index.
  std::vector<NodeId> draws;
};

// With statistics that are free of all of `parameters`, which have priors. Adds to the joint's
// graph.
absl::StatusOr<Conjugacy> FindConjugacy(const Model& model, Joint& joint,
                                        std::span<const int> parameters);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_CONJUGACY_H_
