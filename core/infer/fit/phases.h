// The parts of PlanFit and RunFitTask that follow the search. Each section has a source file.
#ifndef CORE_INFER_FIT_PHASES_H_
#define CORE_INFER_FIT_PHASES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/executor.h"
#include "core/infer/fit/state.h"

namespace motes {

// Runs one chain of a fit through one round.

// The iterations that make a task like `task` the right size: in its work, in its work for each
// byte of state, and in its output.
int64_t RoundLength(const FitProblem& problem, const FitState& state, const FitTask& task);

absl::StatusOr<DrawBatch> RunChain(const FitProblem& problem, const FitState& state, FitTask& task,
                                   Executor& executor);

// The second phase of a fit: windows of growing length. After each, the chains are pooled to rescue
// strays and to learn the proposals and the particle count. Unless its length is given, warm-up
// ends when the chains agree and have seen enough to tune well, or at a budget.

// Makes the chains' tasks and the first window.
void BeginWarmup(const FitProblem& problem, FitState& state, std::vector<FitTask>& chains);

// Retunes from the round's tasks and opens the next window, or returns true: warm-up is over.
bool CloseWindow(const FitProblem& problem, FitState& state, FitRound& round);

// The last phase of a fit, which checks R-hat and the effective sample size and decides when to
// stop. The checks grow further apart, so that together they cost a few times the last one.

void BeginSampling(const FitProblem& problem, FitState& state);

Tallies TotalTallies(std::span<const FitTask> chains);

// Counts the rule's iterations from those that are done.
void SetGoal(const FitProblem& problem, const StoppingRule& rule, FitState& state);

// Gives the round its convergence; then either its findings, or the state its next check.
absl::Status CheckChains(const FitProblem& problem, FitState& state, DrawLog log, FitRound& round);

// Summarises the draws in a fit's log, in bounded memory: a few quantities are read at a time, and
// a run of more than two million draws is thinned evenly to that many.

struct Summaries {
  std::vector<DrawSummary> each;
  Convergence worst;
};

// Of the first `iterations` draws of every chain after warm-up.
absl::StatusOr<Summaries> SummarizeParameters(const FitProblem& problem, int64_t iterations,
                                              DrawLog log);
absl::StatusOr<Summaries> SummarizeEffects(const FitProblem& problem, int64_t iterations,
                                           DrawLog log);
absl::StatusOr<std::vector<DerivedSummary>> SummarizeDerived(const FitProblem& problem,
                                                             int64_t iterations, DrawLog log);

// What a fit tells its user, in words.

// Warns if the likelihood is too noisy for the chains to mix, with a better count.
void AdviseOnParticles(const FitProblem& problem, const FitState& state,
                       std::vector<std::string>& warnings);

// Warns if the fit has not converged, with what to try.
void AdviseOnResult(const FitProblem& problem, const FitState& state, const Convergence& worst,
                    std::vector<std::string>& warnings);

}  // namespace motes

#endif  // CORE_INFER_FIT_PHASES_H_
