#include <algorithm>
#include <cmath>
#include <utility>

#include "core/infer/fit/phases.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// The default budget is this much counted work, within limits on the iterations of each chain.
constexpr double kBudgetWork = 6e11;
constexpr double kLeastBudget = 1000;
constexpr double kMostBudget = 100'000;

// With no target given, a fit that is this cheap goes on past the default one. A warm one does not,
// since it is there to save time.
constexpr double kSpareWork = 2e9;
constexpr double kMostSpareDraws = 8000;

constexpr int64_t kFirstCheck = 100;  // diagnostics of shorter chains are too rough to stop on
constexpr double kWarmCheckGrowth = 1.15;
// Of hundreds of effects, some would pass the parameters' limit only by running far longer.
constexpr double kEffectsRHatLimit = 1.05;
// With this, and half the target, a fit at the end of its default budget gets as much again.
constexpr double kNearRHat = 1.03;

bool Meets(const Convergence& worst, double target_ess) {
  return worst.r_hat < kRHatLimit && worst.ess >= target_ess;
}

void ScheduleCheck(const FitProblem& problem, const Convergence& worst, FitState& state) {
  FitState::Goal& goal = state.goal;
  const double done = state.iteration;
  double next = done * (done < 10'000 ? 2 : 4);
  if (!goal.fixed) {
    // R-hat less 1 falls about as one over the iterations, but is too noisy to plan far on.
    const double for_r_hat = std::min((worst.r_hat - 1) / (kRHatLimit - 1), 1.3);
    const double growth = std::max({1.02 * goal.target_ess / worst.ess, for_r_hat, 1.05});
    goal.expected = std::fmin(std::fmax(done * growth, goal.least), goal.limit);
    // The first sample sizes are too rough to foretell the end, which a warm fit should not pass.
    next = std::min((problem.options.warm ? kWarmCheckGrowth : 2) * done, goal.expected);
  }
  goal.next_check = std::min(static_cast<int64_t>(std::ceil(next)), goal.limit);
}

}  // namespace

Tallies TotalTallies(std::span<const FitTask> chains) {
  Tallies total;
  for (const FitTask& chain : chains) {
    total.AddMoves(chain.tallies, 1);
    total.accepted += chain.tallies.accepted;
    total.proposed += chain.tallies.proposed;
  }
  return total;
}

void BeginSampling(const FitProblem& problem, FitState& state) {
  state.phase = FitState::kSampling;
  state.iteration = 0;
  SetGoal(problem, problem.options.stop, state);
}

void SetGoal(const FitProblem& problem, const StoppingRule& rule, FitState& state) {
  const int chains = problem.options.chains;
  const double work = chains * problem.kernel().StepWork(problem.posterior, state.tuning);
  const int64_t done = state.iteration;
  FitState::Goal goal{.fixed = rule.iterations.has_value(),
                      .target_ess = rule.target_ess.value_or(kDefaultTargetEss)};
  const double ambition = std::max(1.0, goal.target_ess / kDefaultTargetEss / 4);
  const double budget = ambition * std::clamp(kBudgetWork / work, kLeastBudget, kMostBudget);
  const int64_t more =
      rule.iterations.value_or(rule.max_iterations.value_or(100 * std::llround(budget / 100)));
  goal.limit = std::min(done + more, kMaxIterations);
  if (!rule.iterations && !rule.max_iterations)
    goal.overtime = std::min(more, kMaxIterations - goal.limit);
  if (!rule.target_ess && !problem.options.warm)
    goal.least = static_cast<int64_t>(std::min(kSpareWork / work, kMostSpareDraws / chains));
  goal.next_check = std::min(goal.limit, goal.fixed ? std::max(2 * done, kFirstCheck)
                                                    : std::max(done + done / 20, kFirstCheck));
  goal.expected =
      goal.fixed ? goal.limit : std::fmin(done + 10 * goal.target_ess / chains, goal.limit);
  state.goal = goal;
}

absl::Status CheckChains(const FitProblem& problem, FitState& state, DrawLog log, FitRound& round) {
  FitState::Goal& goal = state.goal;
  const bool only_effects = problem.posterior.parameters.dimension() == 0;
  ASSIGN_OR_RETURN(Summaries parameters, SummarizeParameters(problem, state.iteration, log));
  Convergence worst = parameters.worst;
  state.estimate.clear();
  for (const DrawSummary& summary : parameters.each) state.estimate.push_back(summary.mean);
  if (state.iteration >= goal.limit && worst.ess >= goal.target_ess / 2 &&
      worst.r_hat < kNearRHat && !Meets(worst, goal.target_ess))
    goal.limit += std::exchange(goal.overtime, 0);
  const bool last = state.iteration >= goal.limit;
  const bool may_stop = !goal.fixed && state.iteration >= goal.least;
  Summaries effects;
  if (last || only_effects || (may_stop && Meets(worst, goal.target_ess))) {
    ASSIGN_OR_RETURN(effects, SummarizeEffects(problem, state.iteration, log));
  }
  if (only_effects) {
    worst = effects.worst;
  } else if (effects.worst.r_hat >= std::max(kEffectsRHatLimit, worst.r_hat)) {
    worst.r_hat = effects.worst.r_hat;
    worst.worst_r_hat = effects.worst.worst_r_hat;
  }
  state.converged = Meets(worst, goal.target_ess);
  const Tallies tallies = TotalTallies(round.tasks);
  worst.acceptance_rate = tallies.accepted / tallies.proposed;
  round.convergence = worst;
  if (!last && !(may_stop && state.converged)) {
    ScheduleCheck(problem, worst, state);
    return absl::OkStatus();
  }
  round.result = {std::move(parameters.each), std::move(effects.each)};
  ASSIGN_OR_RETURN(round.result->derived, SummarizeDerived(problem, state.iteration, log));
  AdviseOnResult(problem, state, worst, round.result->warnings);
  state.converged &= problem.kernel().Judge(tallies, round.result->warnings);
  return absl::OkStatus();
}

}  // namespace motes
