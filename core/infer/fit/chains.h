// Runs one chain of a fit through one round.
#ifndef CORE_INFER_FIT_CHAINS_H_
#define CORE_INFER_FIT_CHAINS_H_

#include <cstdint>

#include "absl/status/statusor.h"
#include "core/engine/executor.h"
#include "core/infer/fit/state.h"

namespace motes {

// The iterations that make a task like `task` the right size: in its work, in its work for each
// byte of state, and in its output.
int64_t RoundLength(const FitProblem& problem, const FitState& state, const FitTask& task);

absl::StatusOr<DrawBatch> RunChain(const FitProblem& problem, const FitState& state, FitTask& task,
                                   Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_FIT_CHAINS_H_
