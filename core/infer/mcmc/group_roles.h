// The roles of the parameters in a model with groups, which decide how the group sampler moves
// them.
#ifndef CORE_INFER_MCMC_GROUP_ROLES_H_
#define CORE_INFER_MCMC_GROUP_ROLES_H_

#include <vector>

#include "core/infer/posterior.h"

namespace motes {

// Coordinates of Posterior::parameters.
struct GroupRoles {
  explicit GroupRoles(const Posterior& posterior);

  std::vector<int> direct;           // on which the likelihood depends, given the effects
  std::vector<int> hyperparameters;  // all the others
  std::vector<int> hierarchical;     // those of either kind that the priors of the effects read
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_GROUP_ROLES_H_
