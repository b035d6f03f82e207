// The second phase of a fit: windows of growing length. After each, the chains are pooled to rescue
// strays and to learn the proposals and the particle count. Unless its length is given, warm-up
// ends when the chains agree and have seen enough to tune well, or at a budget.
#ifndef CORE_INFER_FIT_WARMUP_H_
#define CORE_INFER_FIT_WARMUP_H_

#include <vector>

#include "core/infer/fit/state.h"

namespace motes {

// Makes the chains' tasks and the first window.
void BeginWarmup(const FitProblem& problem, FitState& state, std::vector<FitTask>& chains);

// Retunes from the round's tasks and opens the next window, or returns true: warm-up is over.
bool CloseWindow(const FitProblem& problem, FitState& state, FitRound& round);

}  // namespace motes

#endif  // CORE_INFER_FIT_WARMUP_H_
