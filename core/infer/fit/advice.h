// What a fit tells its user, in words.
#ifndef CORE_INFER_FIT_ADVICE_H_
#define CORE_INFER_FIT_ADVICE_H_

#include <string>
#include <vector>

#include "core/infer/fit/state.h"

namespace motes {

// Warns if the likelihood is too noisy for the chains to mix, with a better count.
void AdviseOnParticles(const FitProblem& problem, const FitState& state,
                       std::vector<std::string>& warnings);

// Warns if the fit has not converged, with what to try.
void AdviseOnResult(const FitProblem& problem, const FitState& state, const Convergence& worst,
                    std::vector<std::string>& warnings);

}  // namespace motes

#endif  // CORE_INFER_FIT_ADVICE_H_
