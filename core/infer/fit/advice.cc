#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/infer/fit/phases.h"

namespace motes {
namespace {

// With this many times too few particles, an effective draw costs about twice what it need.
constexpr double kHarmfulExcess = 3;
constexpr double kDisagreement = 1.1;  // an R-hat

int64_t BetterParticles(const FitState& state) {
  const double wanted = state.tuning.particles * state.noise.excess;
  const double unit = std::pow(10, std::floor(std::log10(wanted)) - 1);
  return static_cast<int64_t>(std::fmin(std::ceil(wanted / unit) * unit, kMaxParticles));
}

std::string Shortfalls(const FitState& state, const Convergence& worst) {
  if (std::isinf(worst.r_hat)) {
    return absl::StrCat("the draws of ", worst.worst_r_hat, " have moved too little to be judged");
  }
  std::vector<std::string> parts;
  if (worst.r_hat >= kRHatLimit) {
    parts.push_back(absl::StrFormat("R-hat is %.3f for %s (it should be below %.2f)", worst.r_hat,
                                    worst.worst_r_hat, kRHatLimit));
  }
  if (worst.ess < state.goal.target_ess) {
    parts.push_back(absl::StrFormat("the effective sample size is %.0f for %s (the target is %.0f)",
                                    std::floor(worst.ess), worst.worst_ess, state.goal.target_ess));
  }
  return absl::StrJoin(parts, ", and ");
}

std::string Remedy(const FitProblem& problem, const FitState& state, const Convergence& worst) {
  const FitOptions& options = problem.options;
  if (state.noise.excess > kHarmfulExcess) {
    return absl::StrCat("Fit again with more particles: --particles ", BetterParticles(state));
  }
  std::string remedy = "Run it for longer with 'motes extend'";
  if (!options.proposal_sd.empty()) {
    absl::StrAppend(&remedy, ", or leave out --proposal-sd so that the fit tunes its proposal");
  } else if (options.warmup) {
    absl::StrAppend(&remedy,
                    ", or leave out --warmup so that the fit tunes for as long as it needs");
  } else if (worst.r_hat > kDisagreement && !state.goal.fixed) {
    absl::StrAppend(&remedy,
                    ". The chains disagree, so also compare their draws: the posterior may have "
                    "several modes, or the data may not identify some parameters, which tighter "
                    "priors or --set would cure");
  }
  return remedy;
}

}  // namespace

void AdviseOnParticles(const FitProblem& problem, const FitState& state,
                       std::vector<std::string>& warnings) {
  if (state.noise.excess <= kHarmfulExcess) return;
  warnings.push_back(absl::StrFormat(
      "too few particles: with %d%s, the variance of the log-likelihood is about %.*f, so the "
      "chains will stick; try --particles %d%s",
      state.tuning.particles,
      problem.options.particles ? "" : ", the most that the fit chose to pay for",
      state.noise.variance < 100 ? 1 : 0, state.noise.variance, BetterParticles(state),
      problem.options.particles ? ", or leave it out for the fit to choose" : ""));
}

void AdviseOnResult(const FitProblem& problem, const FitState& state, const Convergence& worst,
                    std::vector<std::string>& warnings) {
  if (!state.converged) {
    warnings.push_back(absl::StrCat(
        "the fit has not converged ", state.goal.fixed ? "in " : "within its budget of ",
        state.iteration, " iterations a chain: ", Shortfalls(state, worst),
        ". Do not rely on its estimates yet. ", Remedy(problem, state, worst)));
  }
}

}  // namespace motes
