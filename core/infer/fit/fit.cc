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
}

}  // namespace

absl::StatusOr<FitRound> PlanFit(const FitProblem& problem, FitState& state,
                                 std::vector<FitTask> ended, DrawLog log) {
  FitRound round{.tasks = ended.empty() ? std::exchange(state.chains, {}) : std::move(ended)};
  Collect(state, round);
  if (state.phase <= FitState::kSearching) {
    RETURN_IF_ERROR(PlanSearches(problem, state, round.tasks));
    if (!round.tasks.empty()) return round;
    BeginWarmup(problem, state, round.tasks);
  } else if (state.phase == FitState::kWarmingUp && state.iteration == state.window.end) {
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

absl::StatusOr<DrawBatch> RunFitTask(const FitProblem& problem, const FitState& state,
                                     FitTask& task, Executor& executor) {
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
    return absl::FailedPreconditionError("the fit has not finished");
  }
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
  SetGoal(problem, rule, state);
  state.phase = FitState::kSampling;
  return absl::OkStatus();
}

int64_t MostParticles(const FitProblem& problem) {
  return std::max(problem.options.particles.value_or(0),
                  AffordableParticles(problem, kMaxParticles));
}

double FitProgress(const FitProblem& problem, const FitState& state) {
  if (state.phase == FitState::kFinished) return 1;
  if (state.phase <= FitState::kSearching) return 0;
  const FitOptions& options = problem.options;
  if (state.phase == FitState::kSampling) {
    return (state.window.end + state.iteration) / (state.window.end + state.goal.expected + 1);
  }
  const double warmup = options.warmup.value_or(state.window.end + 200);
  const double sampling = options.stop.iterations.value_or(4 * warmup);
  return state.iteration / (warmup + sampling + 1);
}

}  // namespace motes
