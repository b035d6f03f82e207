// The search for the posterior where each estimate of the likelihood is costly. It has three
// stages.
//
// 1. The linear noise approximation is climbed from several starts, and the filter judges the
// peaks.
// 2. Unless it agrees with the approximation at the best, swarms of iterated filtering race from
// the
//    prior, with few particles and at first a prefix of the rows. After each heat the worse half is
//    dropped.
// 3. For a fit, a surface is fitted around each distinct winner, which gives the chains their first
// proposal.
#ifndef CORE_INFER_COSTLY_COSTLY_SEARCH_H_
#define CORE_INFER_COSTLY_COSTLY_SEARCH_H_

#include <vector>

#include "core/infer/fit/state.h"

namespace motes {

// Replaces the tasks, which are all done, by those of the next stage. Once there are none, the
// finished searches are its findings, and may be empty.
void PlanCostlySearch(const FitProblem& problem, FitState::Searching& searching,
                      std::vector<FitTask>& tasks);

void RunCostlySearch(const FitProblem& problem, const FitState::Searching& searching, FitTask& task,
                     Executor& executor);

double CostlyProgress(const FitProblem& problem, const FitState::Searching& searching,
                      const std::vector<FitTask>& tasks);

}  // namespace motes

#endif  // CORE_INFER_COSTLY_COSTLY_SEARCH_H_
