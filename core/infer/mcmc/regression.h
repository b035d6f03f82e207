// The linear regression of the hyperparameters and the effects on the direct parameters.
#ifndef CORE_INFER_MCMC_REGRESSION_H_
#define CORE_INFER_MCMC_REGRESSION_H_

#include <vector>

#include "core/infer/mcmc/group_roles.h"
#include "core/infer/mcmc/history.h"
#include "core/infer/proposal/box_cox.h"

namespace motes {

// GroupTuning::regression by least squares; empty if the draws are too few. The errors of many
// groups' slopes would add up to spoil every move, so each effect's slopes shrink toward their mean
// over the groups, as far as their error explains their spread (Efron and Morris 1975).
// `effective_size` is that of one group's effects.
std::vector<double> RegressOnDirect(const Posterior& posterior, const GroupRoles& roles,
                                    const Histories& histories, const BoxCox& box_cox,
                                    double effective_size);

}  // namespace motes

#endif  // CORE_INFER_MCMC_REGRESSION_H_
