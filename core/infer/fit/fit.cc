#include "core/infer/fit/fit.h"

#include <algorithm>
#include <utility>

#include "core/infer/fit/phases.h"
#include "core/infer/fit/searching.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Moves what the tasks have counted and have to say into the state and the round.
void Collect(FitState& state, FitRound& round) {
  for (FitTask& task : round.tasks) {
    if (state.phase == FitState::kSampling) {
      state.effort.Add(task.effort);
    } else {
      state.tuning_particle_rows += task.effort.particle_rows;
    }
    task.effort = {};
    std::string warning = std::exchange(task.warning, {});
    if (!warning.empty() && round.warnings.empty()) round.warnings.push_back(std::move(warning));
  }
  state.iteration = state.round_end;
  if (state.phase == FitState::kSampling && !round.tasks.empty())
    state.tallies = TotalTallies(round.tasks);
}

// Why the kernel should give way to the fallback; empty if it should not. A fault with no fallback
// is an error. A warm-up whose length is given is not begun again for a mere weakness.
absl::StatusOr<std::string> FindReasonToLeave(const FitProblem& problem, const FitState& state,
                                              std::span<const FitTask> chains) {
  Experience experience{state.modes};
  for (const FitTask& chain : chains) {
    experience.histories.push_back(&chain.history);
    experience.tallies.AddMoves(chain.tallies, 1);
  }
  std::string fault = problem.kernel().FindFault(problem.posterior, experience);
  if (!fault.empty() && !problem.fallback)
    return absl::FailedPreconditionError(fault + "; use --method pmmh");
  if (!fault.empty() || !problem.fallback || (problem.options.warmup && !chains.empty()))
    return fault;
  return problem.kernel().FindWeakness(problem.posterior, experience, state.tuning);
}

// Begins again from the search. The iterations of warm-up go on counting.
absl::StatusOr<FitRound> FallBack(const FitProblem& problem, std::string reason, FitState& state,
                                  DrawLog log) {
  const int64_t done = state.window.end;
  state = {.iteration = done,
           .round_end = done,
           .window = {.end = done, .origin = done},
           .tuning_particle_rows = state.tuning_particle_rows,
           .fallback_reason = std::move(reason)};
  return PlanFit(problem, state, {}, log);
}

}  // namespace

absl::StatusOr<FitRound> PlanFit(const FitProblem& asked, FitState& state,
                                 std::vector<FitTask> ended, DrawLog log) {
  const FitProblem& problem = asked.Active(state);
  FitRound round{.tasks = ended.empty() ? std::exchange(state.chains, {}) : std::move(ended)};
  Collect(state, round);
  const bool searching = state.phase <= FitState::kSearching;
  const bool window_ends =
      state.phase == FitState::kWarmingUp && state.iteration == state.window.end;
  if (searching) {
    RETURN_IF_ERROR(PlanSearches(problem, state, round.tasks));
    if (!round.tasks.empty()) return round;
  }
  if (searching || window_ends) {
    ASSIGN_OR_RETURN(std::string reason, FindReasonToLeave(problem, state, round.tasks));
    if (!reason.empty()) return FallBack(asked, std::move(reason), state, log);
  }
  if (searching) {
    BeginWarmup(problem, state, round.tasks);
  } else if (window_ends) {
    if (CloseWindow(problem, state, round)) BeginSampling(problem, state);
  } else if (state.phase == FitState::kSampling && state.iteration == state.goal.next_check) {
    RETURN_IF_ERROR(CheckChains(problem, state, log, round));
  }
  if (round.result) {
    state.phase = FitState::kFinished;
    state.chains = std::exchange(round.tasks, {});
    return round;
  }
  const int64_t pause =
      state.phase == FitState::kWarmingUp ? state.window.end : state.goal.next_check;
  state.round_end = std::min(pause, state.iteration + RoundLength(problem, state, round.tasks[0]));
  return round;
}

absl::StatusOr<DrawBatch> RunFitTask(const FitProblem& asked, const FitState& state, FitTask& task,
                                     Executor& executor) {
  const FitProblem& problem = asked.Active(state);
  absl::StatusOr<DrawBatch> draws = DrawBatch{};
  if (state.phase == FitState::kSearching) {
    RunSearch(problem, state, task, executor);
  } else {
    draws = RunChain(problem, state, task, executor);
  }
  // A cancelled filter looks to the sampler like a likelihood of zero, so nothing may be kept.
  if (executor.Cancelled()) return absl::CancelledError("cancelled");
  return draws;
}

absl::Status ExtendFit(const FitProblem& problem, const StoppingRule& more, FitState& state) {
  RETURN_IF_ERROR(more.Validate());
  if (state.phase != FitState::kFinished) {
    return absl::FailedPreconditionError(
        "the fit has no chains to go on with; run it again, perhaps with its estimate as --start");
  }
  if (!state.chains.empty() && state.chains[0].chain.log_likelihoods.empty())
    return absl::FailedPreconditionError(
        "this fit was finished early, and the hidden values that its chains held are lost; run it "
        "again");
  if (state.iteration >= kMaxIterations) {
    return absl::FailedPreconditionError("the chains are as long as they can be");
  }
  StoppingRule rule = more;
  if (!rule.iterations && !rule.target_ess) {
    if (rule.max_iterations || (!state.converged && !state.goal.fixed)) {
      rule.target_ess = state.goal.target_ess;
    } else {
      rule.iterations = state.iteration;
    }
  }
  SetGoal(problem.Active(state), rule, state);
  state.phase = FitState::kSampling;
  return absl::OkStatus();
}

int64_t MostParticles(const FitProblem& problem) {
  return std::max(problem.options.particles.value_or(0),
                  AffordableParticles(problem, kMaxParticles));
}

double FitProgress(const FitProblem& problem, const FitState& state) {
  constexpr double kSearchShare = 0.1;
  if (state.phase == FitState::kFinished) return 1;
  const FitOptions& options = problem.options;
  const double searched = options.search ? kSearchShare : 0;
  if (state.phase <= FitState::kSearching) return searched * state.searching.progress;
  if (state.phase == FitState::kSampling)
    return std::lerp(
        searched, 1,
        (state.window.end + state.iteration) / (state.window.end + state.goal.expected + 1));
  const double warmup = options.warmup.value_or(state.window.end + 200);
  const double sampling = options.stop.iterations.value_or(4 * warmup);
  return std::lerp(searched, 1, state.iteration / (warmup + sampling + 1));
}

}  // namespace motes
