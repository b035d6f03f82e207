#include "core/infer/smc/abc.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/filter/picking.h"
#include "core/infer/proposal/proposal.h"

namespace motes {
namespace {

enum Stream : uint64_t { kResampling = 900, kMoving, kDraws };

constexpr double kKeptShare = 0.5, kLeastKeptShare = 0.05;
constexpr double kLeastAcceptance = 0.015;
// Each stage takes enough steps that about this share of the particles never move.
constexpr double kUnmoved = 0.1;
constexpr int64_t kMostSteps = 300, kMostStages = 100;
constexpr double kLeastDistinct = 0.4;

RandomKey KeyOf(const FitProblem& problem, Stream stream, const AbcState& state) {
  return RandomKey(problem.options.seed).With(~stream).With(state.tolerances.size());
}

double Distance(std::span<const double> summaries, const SummaryPlan& plan, const Point& scales) {
  double sum = 0;
  for (size_t i = 0; i < summaries.size(); ++i)
    sum += std::pow((summaries[i] - plan.observed[i]) / scales[i], 2);
  return summaries.empty() ? HUGE_VAL : std::sqrt(sum);
}

// By the median absolute deviation, or where that is 0 the mean one.
Point ScalesOf(std::span<const double> simulated, size_t size) {
  Point scales(size, 1);
  for (size_t i = 0; i < size && !simulated.empty(); ++i) {
    std::vector<double> values;
    for (size_t place = i; place < simulated.size(); place += size)
      values.push_back(simulated[place]);
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::ranges::nth_element(values, middle);
    double mean = 0;
    for (const double median = *middle; double& value : values)
      mean += (value = std::abs(value - median)) / values.size();
    std::ranges::nth_element(values, middle);
    scales[i] = *middle > 0 ? 1.4826 * *middle : mean > 0 ? mean : 1;
  }
  return scales;
}

// Halves the population, if ties allow that.
std::optional<AbcTolerance> Narrow(const SummaryPlan& plan, std::span<const double> simulated,
                                   std::vector<ParameterParticle>& population) {
  AbcTolerance tolerance = {ScalesOf(simulated, plan.size())};
  std::vector<double> distances;
  distances.reserve(population.size());
  for (const ParameterParticle& particle : population)
    distances.push_back(Distance(particle.parts, plan, tolerance.scales));
  std::vector<double> sorted = distances;
  std::ranges::sort(sorted);
  auto last = sorted.begin() + static_cast<int64_t>(kKeptShare * sorted.size());
  if (*last == sorted.back()) last = std::ranges::lower_bound(sorted, *last);
  if (last - sorted.begin() < kLeastKeptShare * sorted.size()) return std::nullopt;
  tolerance.distance = *(last - 1);
  for (size_t i = 0; i < population.size(); ++i)
    population[i].log_weight = distances[i] <= tolerance.distance ? 0 : -HUGE_VAL;
  return tolerance;
}

void AddTasks(std::span<const ParameterParticle> population, std::vector<AbcTask>& tasks) {
  for (; !population.empty(); population = population.subspan(tasks.back().population.size())) {
    const auto some = population.first(std::min<size_t>(kBlockSize, population.size()));
    tasks.push_back({std::ssize(tasks), {some.begin(), some.end()}});
  }
}

// Returns false if the tolerance cannot be narrowed.
bool BeginStage(const FitProblem& problem, const SummaryPlan& plan,
                std::span<const double> simulated, AbcState& state, std::vector<AbcTask>& tasks) {
  std::vector<ParameterParticle> weighed = state.population, resampled;
  const std::optional<AbcTolerance> tolerance = Narrow(plan, simulated, weighed);
  if (!tolerance) return false;
  state.tolerances.push_back(*tolerance);
  const NormalizedWeights weights = WeightsOf(weighed);
  state.proposal = FitProposal(weighed, weights, {});
  std::vector<int32_t> places(weighed.size());
  PickEvenly(weights.each, RandomStream(KeyOf(problem, kResampling, state)).Uniform(), places);
  for (const int32_t place : places) resampled.push_back(weighed[place]);
  // A narrower tolerance accepts somewhat less.
  state.steps = std::clamp<int64_t>(
      std::ceil(std::log(kUnmoved) / std::log1p(-0.7 * state.acceptance_rate)), 2, kMostSteps);
  AddTasks(resampled, tasks);
  return true;
}

class Mover {
 public:
  Mover(const FitProblem& problem, const SummaryPlan& plan, const AbcState& state, AbcTask& task,
        Executor& executor)
      : plan_(plan),
        state_(state),
        task_(task),
        space_(problem.posterior.parameters),
        simulator_(plan, static_cast<int>(task.population.size()), executor),
        values_(problem.posterior.model->parameters.size()) {}

  void Step(const RandomKey& key) {
    RandomStream random(key.With(0));
    std::vector<ParameterParticle> proposed(task_.population.size());
    for (int lane = 0; lane < proposed.size(); ++lane) {
      ParameterParticle& next = proposed[lane];
      next.position = state_.proposal.empty() ? space_.Draw(key.With(2).With(lane))
                                              : DrawFrom(state_.proposal, random);
      next.log_prior = space_.Constrain(next.position, values_);
      next.log_likelihood = NAN;
      simulator_.SetParameters(lane, values_);
    }
    simulator_.Run(values_, key.With(1), task_.effort);
    for (int lane = 0; lane < proposed.size(); ++lane) {
      ParameterParticle& next = proposed[lane];
      next.parts.resize(plan_.size());
      if (!simulator_.Read(lane, next.parts) || !std::isfinite(next.log_prior)) next.parts.clear();
      if (task_.steps == 0)
        task_.simulated.insert(task_.simulated.end(), next.parts.begin(), next.parts.end());
      if (!state_.proposal.empty() && !Accepts(task_.population[lane], next, random)) continue;
      task_.population[lane] = std::move(next);
      ++task_.accepted;
    }
    ++task_.steps;
  }

 private:
  bool Accepts(const ParameterParticle& current, const ParameterParticle& next,
               RandomStream& random) const {
    const auto holds = [&](const AbcTolerance& tolerance) {
      return Distance(next.parts, plan_, tolerance.scales) <= tolerance.distance;
    };
    if (!std::all_of(state_.tolerances.rbegin(), state_.tolerances.rend(), holds)) return false;
    const double log_ratio =
        LogDensity(state_.proposal, current.position) - LogDensity(state_.proposal, next.position);
    return random.Uniform() < AcceptanceProbability(current.log_prior, next.log_prior, log_ratio);
  }

  const SummaryPlan& plan_;
  const AbcState& state_;
  AbcTask& task_;
  PriorSpace space_;
  Simulator simulator_;
  std::vector<double> values_;
};

}  // namespace

absl::StatusOr<PopulationRound<AbcTask>> PlanAbc(const FitProblem& problem, const SummaryPlan& plan,
                                                 int64_t population, AbcState& state,
                                                 std::vector<AbcTask> ended) {
  PopulationRound<AbcTask> round;
  if (ended.empty()) {
    state = {.steps = 1};
    AddTasks(std::vector<ParameterParticle>(population), round.tasks);
    return round;
  }
  // The work of a stage is about in inverse proportion to its acceptance rate, and so is that of
  // all before it.
  const auto progress = [&] {
    return std::min(0.99, 0.5 * kLeastAcceptance / state.acceptance_rate);
  };
  if (std::ranges::any_of(ended, [&](const AbcTask& task) { return task.steps < state.steps; })) {
    round.progress = progress() * (1 + 0.4 * ended[0].steps / state.steps);
    round.tasks = std::move(ended);
    return round;
  }
  std::vector<double> simulated;
  double accepted = 0;
  state.population.clear();
  for (AbcTask& task : ended) {
    std::ranges::move(task.population, std::back_inserter(state.population));
    simulated.insert(simulated.end(), task.simulated.begin(), task.simulated.end());
    accepted += task.accepted;
    state.effort.Add(task.effort);
  }
  state.simulations += 1.0 * population * state.steps;
  state.acceptance_rate = accepted / population / state.steps;
  if (!state.tolerances.empty()) state.tolerance = state.tolerances.back().distance;
  round.progress = progress();
  if (state.acceptance_rate >= kLeastAcceptance && state.tolerances.size() < kMostStages &&
      BeginStage(problem, plan, simulated, state, round.tasks))
    return round;
  if (state.tolerances.empty())
    return absl::FailedPreconditionError(
        "too few simulations from the prior gave summaries that are finite and differ; check the "
        "summaries, or narrow the priors" +
        state.effort.FailureNote());
  round.result = ConcludeAbc(problem, state);
  return round;
}

void RunAbc(const FitProblem& problem, const SummaryPlan& plan, const AbcState& state,
            AbcTask& task, Executor& executor) {
  Mover mover(problem, plan, state, task, executor);
  const double each = task.population.size() * (plan.work() + 500);
  for (double work = 0;
       work < problem.options.task_work && task.steps < state.steps && !executor.Cancelled();
       work += each)
    mover.Step(KeyOf(problem, kMoving, state).With(task.index).With(task.steps));
}

PosteriorSample ConcludeAbc(const FitProblem& problem, const AbcState& state) {
  std::set<Point> distinct;
  for (const ParameterParticle& particle : state.population) distinct.insert(particle.position);
  PosteriorSample sample = {.parameters = SummarizePopulation(problem.posterior, state.population),
                            .ess = static_cast<double>(distinct.size()),
                            .population = std::ssize(state.population),
                            .effort = state.effort};
  for (DrawSummary& summary : sample.parameters) {
    summary.ess_bulk = sample.ess;
    summary.mcse = summary.sd / std::sqrt(sample.ess);
  }
  sample.converged = sample.ess >= kLeastDistinct * sample.population;
  if (!sample.converged)
    sample.warnings.emplace_back(
        "few of the particles are distinct, since their moves were seldom accepted; use fewer "
        "summaries, or a larger --population");
  Bootstrap(problem.posterior, state.population, sample.population, KeyOf(problem, kDraws, state),
            sample);
  sample.replays.clear();
  return sample;
}

}  // namespace motes
