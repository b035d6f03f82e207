#include "core/infer/smc/importance_sampling.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/infer/fit/searching.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream : uint64_t { kDraws = 100, kTrials, kBootstrap, kPrior };

constexpr double kWantedVariance = 0.4;  // of the log-likelihood
constexpr int kMostAdaptations = 12;
constexpr int kTuningRounds = 4;
constexpr double kNegligible = 16;  // below the largest log weight
// With no target given, sampling that is this cheap goes on to the larger one.
constexpr double kSpareWork = 2e9, kSpareEss = 4000;
constexpr int64_t kMostHeld = 400'000;
// Under ImportanceOptions::halves, the proposal's mixture weights for the posterior given the first
// halves, and, while it adapts, for the prior.
constexpr double kEarlyWeight = 0.5, kPriorWeight = 0.2;
constexpr double kLeastEssFraction =
    0.15;  // of a round's draws, the least effective number to fit to

RandomKey KeyOf(const FitProblem& problem, Stream stream, int64_t round) {
  return RandomKey(problem.options.seed).With(~stream).With(round);
}

double DrawWork(const FitProblem& problem, int64_t particles) {
  return problem.posterior.marginal->Work(particles) + 1000 +
         10 * std::pow(problem.posterior.parameters.dimension(), 2);
}

std::vector<double> LogWeights(std::span<const ParameterParticle> population) {
  std::vector<double> logs(population.size());
  std::ranges::transform(population, logs.begin(), &ParameterParticle::log_weight);
  return logs;
}

// The log weights for the posterior given the first halves.
std::vector<double> EarlyLogWeights(std::span<const ParameterParticle> population) {
  std::vector<double> logs(population.size());
  std::ranges::transform(population, logs.begin(), [](const ParameterParticle& theta) {
    return theta.parts[0] + theta.parts[1];
  });
  return logs;
}

// If the draws serve two posteriors, this is the smaller of their effective sample sizes.
double EffectiveSize(const ImportanceOptions& options,
                     std::span<const ParameterParticle> population) {
  const double ess = WeightsOf(population).ess;
  return options.halves ? std::min(ess, NormalizedWeights(EarlyLogWeights(population)).ess) : ess;
}

void Prune(int64_t drawn, std::vector<ParameterParticle>& population) {
  const int64_t tail = ParetoTail(drawn) + 1;
  if (population.size() <= tail || !population[0].parts.empty()) return;
  std::vector<double> logs = LogWeights(population);
  std::ranges::nth_element(logs, logs.begin() + tail, std::greater());
  const double least = std::min(logs[tail], std::ranges::max(logs) - kNegligible);
  std::erase_if(population,
                [&](const ParameterParticle& theta) { return theta.log_weight < least; });
}

void RetuneParticles(const FitProblem& problem, ImportanceState& state, Executor& executor) {
  if (state.round >= kTuningRounds || (state.population.empty() && state.proposal.empty())) return;
  const auto density = [](const ParameterParticle& theta) {
    return theta.log_prior + theta.log_likelihood;
  };
  const Point& position = state.population.empty()
                              ? state.proposal[0].shape.centre
                              : std::ranges::max_element(state.population, {}, density)->position;
  state.particles = ChooseParticles(problem, position, kWantedVariance, state.particles,
                                    KeyOf(problem, kTrials, state.round), executor);
}

// Fits a proposal to the draws, after tempering their weights if too few would shape it. Returns
// whether it had to. Requires that some draw has weight.
bool FitTempered(const ImportanceState& state, std::vector<double> logs, Mixture& proposal) {
  const auto alive = std::ranges::count_if(logs, [](double x) { return std::isfinite(x); });
  const double power =
      FindTemper(std::vector<double>(logs.size()), logs, 1, kLeastEssFraction * alive);
  for (double& log_weight : logs) log_weight *= power;
  proposal = FitProposal(state.population, NormalizedWeights(logs), state.modes);
  return power < 1;
}

// The first halves may allow values far from any that all the rows allow. Draws from about the
// prior give the adaptation a chance to find those.
void ExplorePrior(const FitProblem& problem, int64_t draws, Mixture& proposal) {
  PriorSpace space = problem.posterior.parameters;
  std::vector<ParameterParticle> population;
  for (int64_t i = 0; i < draws; ++i) {
    Point position = space.Draw(KeyOf(problem, kPrior, i));
    if (std::isfinite(SquaredNorm(position))) population.push_back({std::move(position)});
  }
  if (population.size() > 1)
    Blend(proposal, FitProposal(population, WeightsOf(population), {}), kPriorWeight);
}

void Adapt(const ImportanceOptions& options, ImportanceState& state) {
  const double efficiency = EffectiveSize(options, state.population) / state.drawn;
  if (efficiency > 0) {
    bool tempered = FitTempered(state, LogWeights(state.population), state.proposal);
    if (options.halves) {
      Mixture early;
      tempered |= FitTempered(state, EarlyLogWeights(state.population), early);
      Blend(state.proposal, early, kEarlyWeight);
    }
    state.adapting = state.round < 2 || tempered || efficiency > 1.15 * state.efficiency;
  }
  state.adapting &= state.round < kMostAdaptations;
  state.efficiency = efficiency;
  state.population.clear();
  state.drawn = 0;
  state.effort = {};
}

// Release 1.0 saved one part for each draw, and dropped those that the later rows rule out.
bool LacksRuledOutDraws(const ImportanceOptions& options, const ImportanceState& state) {
  return options.halves &&
         std::ranges::any_of(state.population,
                             [](const ParameterParticle& theta) { return theta.parts.size() < 2; });
}

// Sets the draw's log-likelihood, and returns that of the first half of each group's rows.
double EstimateHalves(const Series& series, TargetDensity& target, ParameterParticle& theta) {
  double early = 0;
  for (int group = 0; group < series.groups.size() && std::isfinite(early); ++group) {
    const int64_t middle = (series.groups[group].begin + series.groups[group].end) / 2;
    int64_t missing = middle - series.groups[group].begin;
    const bool alive = std::isfinite(theta.log_likelihood);
    theta.log_likelihood +=
        target.LogLikelihood({RandomKey(theta.seed), group}, [&](const RowEstimate& estimate) {
          if (estimate.row < middle) {
            early += estimate.log_likelihood_increment;
            --missing;
          }
          return alive || missing > 0;
        });
    if (missing > 0) early = -HUGE_VAL;
  }
  return early;
}

absl::StatusOr<PosteriorSample> Conclude(const FitProblem& problem, const ImportanceState& state) {
  const NormalizedWeights weights = WeightsOf(state.population);
  if (weights.ess == 0) {
    return absl::FailedPreconditionError(
        absl::StrCat("the likelihood was zero at all ", state.drawn,
                     " draws; check that the model can produce these data, or use the method pmmh, "
                     "which searches for them",
                     state.effort.FailureNote()));
  }
  PosteriorSample sample = {
      .parameters = SummarizePopulation(problem.posterior, state.population),
      .log_evidence = weights.log_total - std::log(state.drawn),
      .evidence_error = std::sqrt(std::max(1 / weights.ess - 1.0 / state.drawn, 0.0)),
      .pareto_k = ParetoK(weights.each, state.drawn),
      .ess = weights.ess,
      .population = state.drawn,
      .particles = state.particles,
      .effort = state.effort};
  sample.converged = weights.ess >= state.target_ess && *sample.pareto_k <= kParetoLimit;
  Bootstrap(problem.posterior, state.population,
            std::clamp<int64_t>(std::llround(weights.ess), 1000, 100'000),
            KeyOf(problem, kBootstrap, 0), sample);
  if (sample.converged) return sample;
  sample.warnings.push_back(absl::StrFormat(
      "the weights are too uneven to rely on: %d draws are worth %.0f (the target "
      "is %.0f), and their Pareto k is %.2f (it should be below %.1f). %s",
      state.drawn, std::floor(weights.ess), state.target_ess, *sample.pareto_k, kParetoLimit,
      state.proposal.empty()
          ? "The prior is far wider than the posterior; use the method pmc or pmmh"
          : "Allow more draws, or use the method pmmh"));
  return sample;
}

// The draws to make in all: no more than have been, if it is time to stop.
double Wanted(const FitProblem& problem, const ImportanceOptions& options,
              const ImportanceState& state) {
  const StoppingRule& rule = problem.options.stop;
  if (rule.iterations) return *rule.iterations;
  const double work = DrawWork(problem, state.particles);
  double limit =
      rule.max_iterations ? *rule.max_iterations : std::max(options.budget / work, 2000.0);
  // Draws that serve two posteriors are never pruned.
  if (options.halves) limit = std::min<double>(limit, kMostHeld);
  const double reached = EffectiveSize(options, state.population);
  const auto for_ess = [&](double ess) {
    return reached >= ess ? 0 : 1.05 * ess * state.drawn / std::max(reached, 1.0);
  };
  double wanted = std::max(for_ess(state.target_ess), 500.0);
  if (!rule.target_ess) wanted = std::max(wanted, std::min(for_ess(kSpareEss), kSpareWork / work));
  const auto heavy_tailed = [&](const NormalizedWeights& weights) {
    return weights.ess < 10 * kSpareEss && ParetoK(weights.each, state.drawn) > kParetoLimit;
  };
  if (wanted <= state.drawn && state.population.size() < kMostHeld &&
      (heavy_tailed(WeightsOf(state.population)) ||
       (options.halves && heavy_tailed(NormalizedWeights(EarlyLogWeights(state.population))))))
    wanted = 1.5 * state.drawn;
  return std::floor(std::min(wanted, limit));
}

}  // namespace

int64_t DefaultRoundSize(const Posterior& posterior) {
  const int64_t d = posterior.parameters.dimension();
  return std::min<int64_t>(300 + 20 * d * d, 20'000);
}

ImportanceState BeginImportanceSampling(Mixture modes, int64_t particles) {
  ImportanceState state = {.adapting = !modes.empty(), .modes = modes, .particles = particles};
  state.proposal = std::move(modes);
  return state;
}

ImportanceState BeginImportanceSampling(const Posterior& posterior, std::span<const double> draws) {
  PriorSpace space = posterior.parameters;
  const size_t width = posterior.model->parameters.size();
  std::vector<ParameterParticle> population;
  for (size_t first = 0; first < draws.size(); first += width) {
    Point position = space.Place(draws.subspan(first, width), RandomKey(first));
    if (std::isfinite(SquaredNorm(position))) population.push_back({std::move(position)});
  }
  if (population.empty()) return BeginImportanceSampling(Mixture(), 0);
  return BeginImportanceSampling(FitProposal(population, WeightsOf(population), {}), 0);
}

absl::StatusOr<PopulationRound<ImportanceTask>> PlanImportanceSampling(
    const FitProblem& problem, const ImportanceOptions& options, ImportanceState& state,
    std::vector<ImportanceTask> ended, Executor& executor) {
  for (ImportanceTask& task : ended) {
    state.drawn += task.count;
    state.effort.Add(task.effort);
    std::ranges::move(task.population, std::back_inserter(state.population));
  }
  if (LacksRuledOutDraws(options, state))
    state = BeginImportanceSampling(state.proposal, state.particles);
  if (state.target_ess == 0)
    state.target_ess = problem.options.stop.target_ess.value_or(kDefaultTargetEss);
  if (state.particles == 0)
    state.particles = problem.options.particles.value_or(AffordableParticles(problem, 128));
  RetuneParticles(problem, state, executor);
  if (state.adapting && state.drawn > 0) Adapt(options, state);
  Prune(state.drawn, state.population);

  PopulationRound<ImportanceTask> round;
  const double work = DrawWork(problem, state.particles);
  int64_t count = options.round_size.value_or(DefaultRoundSize(problem.posterior));
  if (!state.adapting) {
    const double wanted = Wanted(problem, options, state);
    round.progress = std::min(1.0, state.drawn / wanted);
    if (wanted <= state.drawn) {
      ASSIGN_OR_RETURN(round.result, Conclude(problem, state));
      return round;
    }
    count = static_cast<int64_t>(
        std::min({wanted - state.drawn, std::max(3.0 * state.drawn, 500.0), 1e6}));
  }
  ++state.round;
  Mixture proposal = state.proposal;
  if (state.adapting && options.halves) ExplorePrior(problem, count, proposal);
  for (int64_t first = 0, size = ItemsPerTask(problem, count, work); first < count; first += size) {
    round.tasks.push_back(
        {state.round, first, std::min(size, count - first), proposal, state.particles});
  }
  return round;
}

void RunImportanceSampling(const FitProblem& problem, const ImportanceOptions& options,
                           ImportanceTask& task, Executor& executor) {
  const Posterior& posterior = problem.posterior;
  PriorSpace space = posterior.parameters;
  TargetDensity target(posterior, task.particles, executor);
  const double normalizer = LogNormalizer(space.dimension());
  double largest = -HUGE_VAL;
  for (int64_t i = task.first; i < task.first + task.count && !executor.Cancelled(); ++i) {
    const RandomKey key = KeyOf(problem, kDraws, task.round).With(i);
    RandomStream random(key);
    ParameterParticle theta = {.position = task.proposal.empty() ? space.Draw(key.With(0))
                                                                 : DrawFrom(task.proposal, random),
                               .seed = random(),
                               .particles = task.particles};
    theta.log_prior = target.MoveTo(theta.position);
    if (!std::isfinite(theta.log_prior)) continue;
    const double log_ratio =
        task.proposal.empty()
            ? 0
            : theta.log_prior - LogDensity(task.proposal, theta.position) - normalizer;
    if (options.halves) {
      const double early = EstimateHalves(*posterior.series, target, theta);
      theta.parts = {early, log_ratio};
      theta.log_weight = theta.log_likelihood + log_ratio;
      if (std::isfinite(early)) task.population.push_back(std::move(theta));
      continue;
    }
    theta.log_likelihood = target.LogLikelihood({RandomKey(theta.seed)});
    if (!std::isfinite(theta.log_likelihood)) continue;
    theta.log_weight = theta.log_likelihood + log_ratio;
    largest = std::max(largest, theta.log_weight);
    if (!task.proposal.empty() || theta.log_weight > largest - 4 * kNegligible)
      task.population.push_back(std::move(theta));
  }
  task.effort = target.effort();
}

PredictiveScore ScoreLaterHalves(const ImportanceState& state) {
  const NormalizedWeights all = WeightsOf(state.population),
                          early(EarlyLogWeights(state.population));
  double squares = 0;
  for (size_t i = 0; i < all.each.size(); ++i) squares += std::pow(all.each[i] - early.each[i], 2);
  return {all.log_total - early.log_total, std::sqrt(squares), ParetoK(early.each, state.drawn)};
}

}  // namespace motes
