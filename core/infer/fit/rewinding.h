// Makes a fit's chains again from its draws. A job that is stopped keeps no other record of them,
// and release 1.0 kept none of where a fit last finished once it had begun an extension.
#ifndef CORE_INFER_FIT_REWINDING_H_
#define CORE_INFER_FIT_REWINDING_H_

#include <cstdint>
#include <span>

#include "absl/status/status.h"
#include "core/engine/executor.h"
#include "core/infer/fit/state.h"

namespace motes {

// One time that the fit finished: at first, or after an extension.
struct FitEnding {
  StoppingRule rule;  // as it was asked for
  int64_t iterations = 0;
  Convergence worst;
};

// `state` is any that the fit has been in since the last of `endings`, and `log` has the draws up
// to there, with those of warm-up. From the new state, PlanFit finishes on those same draws.
absl::Status RewindFit(const FitProblem& problem, std::span<const FitEnding> endings, DrawLog log,
                       Executor& executor, FitState& state);

// Whether the state has enough draws for FinishFit.
bool HasDraws(const FitState& state);

// From the new state, PlanFit ends on the draws that every chain had made when its round began.
absl::Status FinishFit(const FitProblem& problem, DrawLog log, Executor& executor, FitState& state);

}  // namespace motes

#endif  // CORE_INFER_FIT_REWINDING_H_
