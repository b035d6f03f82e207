// The first phase of a fit: waves of searches. More particles follow if the data seems impossible
// or the likelihood is too noisy to trust; more starts follow if they are cheap or if the first
// ones disagree. A costly likelihood has a search of its own.
#ifndef CORE_INFER_FIT_SEARCHING_H_
#define CORE_INFER_FIT_SEARCHING_H_

#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/executor.h"
#include "core/infer/fit/state.h"

namespace motes {

// Replaces the tasks by those of the next round. Once there are none, the state has its modes, its
// anchor and a first particle count.
absl::Status PlanSearches(const FitProblem& problem, FitState& state, std::vector<FitTask>& tasks);

void RunSearch(const FitProblem& problem, const FitState& state, FitTask& task, Executor& executor);

// The values that the user gave as a start, and those of `position` for the rest.
Point WithUsersStart(const FitProblem& problem, const Point& position, const RandomKey& key);

// The user's count; or else one at which the log-likelihood at `position` has about this variance,
// by trials that begin with `guess`. 1 if the likelihood is exact.
int64_t ChooseParticles(const FitProblem& problem, const Point& position, double variance,
                        int64_t guess, const RandomKey& key, Executor& executor);

// The count that `wanted` comes to, within what a fit will choose for itself.
int64_t AffordableParticles(const FitProblem& problem, double wanted);

}  // namespace motes

#endif  // CORE_INFER_FIT_SEARCHING_H_
