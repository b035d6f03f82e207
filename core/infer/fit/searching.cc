#include "core/infer/fit/searching.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/infer/costly/costly_search.h"
#include "core/infer/gradient/density.h"
#include "core/infer/gradient/peak_search.h"
#include "core/infer/noise.h"
#include "core/infer/search.h"

namespace motes {
namespace {

constexpr int kFirstSearches = 4;
constexpr int kFurtherSearches = 12;
constexpr int kMostBlindWaves = 3;
constexpr int kMostGroups = 12;  // enough to find where the chains of a larger study should start

constexpr int64_t kFirstParticles = 64;
constexpr double kMostGrowth = 8;
constexpr double kTooNoisy = 16;        // a variance of the log-likelihood
constexpr double kMostRunWork = 2.5e8;  // of one estimate, unless the user asks for more
constexpr int64_t kCostlyParticles =
    32'000;  // that a costly likelihood may have, whatever their work

// Further searches run if they cost less than the first, or on doubt less than the second.
constexpr double kCheapWork = 3e8;
constexpr double kWorthwhileWork = 2e10;
constexpr double kGradientGain = 10;  // by which a fit with gradients costs less
constexpr double kCheapGradientWork = 5e6;

std::vector<int> SearchedGroups(const Posterior& posterior) {
  std::vector<int> groups;
  if (!posterior.kernel->traits().rough_start || posterior.groups() <= kMostGroups) return groups;
  for (int64_t i = 0; i < kMostGroups; ++i) groups.push_back(i * posterior.groups() / kMostGroups);
  return groups;
}

double EstimateWork(const Posterior& posterior, int64_t particles) {
  const size_t searched = SearchedGroups(posterior).size();
  const double share = searched == 0 ? 1 : static_cast<double>(searched) / posterior.groups();
  return share * posterior.marginal->Work(particles) +
         20.0 * std::pow(posterior.parameters.dimension() + 5, 2);
}

double TypicalNoise(const std::vector<Search>& searches) {
  std::vector<double> variances;
  variances.reserve(searches.size());
  for (const Search& search : searches) variances.push_back(search.noise_variance);
  std::ranges::sort(variances);
  return (variances[(variances.size() - 1) / 2] + variances[variances.size() / 2]) / 2;
}

void StartWave(int count, FitState& state, std::vector<FitTask>& tasks) {
  ++state.searching.wave;
  for (int index = 0; index < count; ++index) tasks.push_back({.index = index});
}

absl::Status NothingFound(const FitProblem& problem, const FitState& state) {
  const FitState::Searching& searching = state.searching;
  const Search& nearest =
      *std::ranges::max_element(searching.finished, {}, &Search::anchor_density);
  return absl::FailedPreconditionError(absl::StrCat(
      "no starting point was found: the likelihood was zero at every value of the parameters tried",
      problem.posterior.marginal->exact()
          ? ""
          : absl::StrCat(", with up to ", searching.particles, " particles"),
      ". At the most promising, ", nearest.obstacle,
      ". Check that the model can produce these data, or give a start with --start"));
}

// Returns whether it started a wave.
bool RepeatWithLessNoise(const FitProblem& problem, double noise, FitState& state,
                         std::vector<FitTask>& tasks) {
  FitState::Searching& searching = state.searching;
  if (noise < kTooNoisy || problem.traits().rough_start) return false;
  int64_t particles =
      AffordableParticles(problem, searching.particles * std::min(noise / 4, kMostGrowth));
  particles = std::min(particles, problem.options.particles.value_or(particles));
  if (particles < 2 * searching.particles) return false;
  searching.particles = particles;
  ++searching.wave;
  for (Search& search : std::exchange(searching.finished, {})) {
    if (!search.found()) continue;
    search.Reopen();
    if (!problem.options.search) search = {};
    tasks.push_back({.index = static_cast<int>(tasks.size()), .search = std::move(search)});
  }
  return true;
}

bool WorthWidening(const FitProblem& problem, const FitState::Searching& searching, bool doubt) {
  if (searching.widened || !problem.options.search) return false;
  if (problem.posterior.unrolled && problem.posterior.unrolled->effects > 0) return true;
  if (problem.posterior.unrolled || problem.posterior.approximation) {
    double work = 0;
    for (const Search& search : searching.finished) work += search.work / searching.finished.size();
    return !problem.traits().rough_start &&
           kFurtherSearches * work < (doubt ? kWorthwhileWork / kGradientGain : kCheapGradientWork);
  }
  double generations = 0;
  for (const Search& search : searching.finished) generations += search.generation;
  const double work = kFurtherSearches * generations / searching.finished.size() *
                      (8 + problem.posterior.parameters.dimension()) *
                      EstimateWork(problem.posterior, searching.particles);
  return work < (doubt ? kWorthwhileWork : kCheapWork);
}

void ChooseFirstParticles(const FitProblem& problem, double noise, FitState& state) {
  const std::optional<int64_t> least = problem.traits().least_particles;
  const double wanted =
      least ? 2.0 * *least
            : state.searching.particles * problem.posterior.estimator().noise_law().Excess(noise);
  state.tuning.particles =
      problem.posterior.estimator().exact()
          ? 1
          : problem.options.particles.value_or(AffordableParticles(problem, wanted));
}

// With the effects held at their centres, absorption and elimination may swap places and fit as
// well. Only the differences between the groups tell such modes apart.
void RankWithEffectsIntegrated(const FitProblem& problem, TargetDensity& target, Search& search) {
  constexpr double kBehindAnyEstimate = 1e12;
  const double log_prior = target.MoveTo(search.anchor);
  const double density = log_prior + target.LogLikelihood({problem.Key(0, 0, FitProblem::kSearch)});
  search.log_mass = search.anchor_density =
      std::isfinite(density) ? density : search.anchor_density - kBehindAnyEstimate;
}

// Does the whole search, if the posterior has gradients or an approximation and they find anything.
void SearchForPeak(const FitProblem& problem, const PartialValues& start, const RandomKey& key,
                   TargetDensity& target, Executor& executor, Search& search) {
  constexpr int kReplicates = 8;
  if (problem.posterior.unrolled) {
    SearchByGradient(problem.posterior, start, key, executor, search);
    if (search.done && problem.posterior.unrolled->effects > 0)
      RankWithEffectsIntegrated(problem, target, search);
    return;
  }
  if (!problem.posterior.approximation) return;
  SearchByApproximation(problem.posterior, start, key, HUGE_VAL, executor, search);
  if (!search.done) return;
  const auto estimate = [&](int replicate) {
    return target.LogLikelihoodAt(search.anchor, key.With(replicate));
  };
  search.noise_variance = NoiseVariance(kReplicates, estimate);
  // Where the filter cannot follow it, the approximation has misled.
  if (!(search.noise_variance < kTooNoisy) || !std::isfinite(estimate(0)))
    search = {.work = search.work};
}

absl::Status FinishWave(const FitProblem& problem, FitState& state, std::vector<FitTask>& tasks) {
  FitState::Searching& searching = state.searching;
  const std::vector<Search> contenders = Contenders(searching.finished);
  if (contenders.empty()) {
    if (searching.wave >= kMostBlindWaves) return NothingFound(problem, state);
    searching.particles = std::max(AffordableParticles(problem, searching.particles * kMostGrowth),
                                   problem.options.particles.value_or(0));
    StartWave(kFirstSearches, state, tasks);
    return absl::OkStatus();
  }
  const double noise = TypicalNoise(contenders);
  if (RepeatWithLessNoise(problem, noise, state, tasks)) return absl::OkStatus();
  // With the effects integrated out, noise alone makes searches disagree.
  const bool doubt = contenders.size() < searching.finished.size() && !problem.traits().rough_start;
  if (WorthWidening(problem, searching, doubt)) {
    searching.widened = true;
    StartWave(kFurtherSearches, state, tasks);
    return absl::OkStatus();
  }
  // With its latent values held still, a search sees modes that the posterior need not have.
  state.modes = MergeModes(std::span(contenders)
                               .first(problem.posterior.unrolled && problem.traits().rough_start
                                          ? 1
                                          : contenders.size()));
  state.anchor = contenders[0].anchor;
  ChooseFirstParticles(problem, noise, state);
  searching = {};
  return absl::OkStatus();
}

// Where the costly search finds nothing, the usual one takes over, which can find its way out of
// places where the data is impossible.
void EndCostlySearch(const FitProblem& problem, FitState& state, std::vector<FitTask>& tasks) {
  std::vector<Search>& winners = state.searching.finished;
  if (winners.empty()) {
    state.searching = {.particles = AffordableParticles(problem, kFirstParticles)};
    return StartWave(kFirstSearches, state, tasks);
  }
  state.modes = MergeModes(winners);
  state.anchor = winners[0].anchor;
  ChooseFirstParticles(problem, winners[0].noise_variance, state);
  state.searching = {};
}

void NoteProgress(const FitProblem& problem, const std::vector<FitTask>& tasks, FitState& state) {
  const Search* best = nullptr;
  const auto consider = [&](const Search& search) {
    if (search.found() && (best == nullptr || search.anchor_density > best->anchor_density))
      best = &search;
  };
  FitState::Searching& searching = state.searching;
  std::ranges::for_each(searching.finished, consider);
  double mean = 0;
  for (const FitTask& task : tasks) {
    consider(task.search);
    mean += task.search.Progress() / tasks.size();
  }
  // Each wave is taken to be most of what is left.
  const double progress = searching.stage > 0
                              ? CostlyProgress(problem, searching, tasks)
                              : 1 - std::pow(0.4, searching.wave - 1) * (1 - 0.6 * mean);
  searching.progress = std::max(searching.progress, progress);
  if (best == nullptr) return;
  std::vector<double> values(problem.posterior.model->parameters.size());
  state.estimate_log_likelihood =
      best->anchor_density -
      PriorSpace(problem.posterior.parameters).Constrain(best->anchor, values);
  state.estimate = Select(values, problem.posterior.parameters.free());
}

}  // namespace

int64_t AffordableParticles(const FitProblem& problem, double wanted) {
  // If the chains need no particles, the search may still.
  const Posterior& posterior = problem.posterior;
  const Estimator& estimator =
      posterior.estimator().exact() ? *posterior.marginal : posterior.estimator();
  const double each = std::max(1.0, (estimator.Work(2000) - estimator.Work(1000)) / 1000);
  const int64_t affordable = RoundParticles(
      kMostRunWork / each, problem.costly ? kCostlyParticles : kFirstParticles, kMaxParticles);
  const int64_t least =
      problem.traits().least_particles.value_or(estimator.noise_law().least_particles);
  return RoundParticles(wanted, least, std::min(affordable, problem.options.most_particles));
}

Point WithUsersStart(const FitProblem& problem, const Point& position, const RandomKey& key) {
  PriorSpace space = problem.posterior.parameters;
  std::vector<double> values(problem.posterior.model->parameters.size());
  space.Constrain(position, values);
  PartialValues start = problem.options.start;
  for (const Prior& prior : problem.posterior.model->priors) {
    for (const Prior::Element& element : prior.elements) {
      if (prior.support != Prior::kSimplex && !start[element.index]) {
        start[element.index] = values[element.index];
      }
    }
  }
  return space.Draw(key, {}, start);
}

int64_t ChooseParticles(const FitProblem& problem, const Point& position, double variance,
                        int64_t guess, const RandomKey& key, Executor& executor) {
  constexpr int kReplicates = 16, kMostTrials = 6;
  const Estimator& estimator = *problem.posterior.marginal;
  if (estimator.exact()) return 1;
  if (problem.options.particles) return *problem.options.particles;
  int64_t particles = AffordableParticles(problem, guess);
  for (int trial = 0; trial < kMostTrials; ++trial) {
    TargetDensity target(problem.posterior, particles, executor);
    target.MoveTo(position);
    const double found = NoiseVariance(kReplicates, [&](int replicate) {
      return target.LogLikelihood({key.With(trial).With(replicate)});
    });
    const double excess = std::pow(found / variance, 1 / estimator.noise_law().order);
    const int64_t before = std::exchange(
        particles, AffordableParticles(problem, particles * std::clamp(excess, 0.25, kMostGrowth)));
    if (particles < 4 * before) break;
  }
  return particles;
}

absl::Status PlanSearches(const FitProblem& problem, FitState& state, std::vector<FitTask>& tasks) {
  if (problem.posterior.parameters.dimension() == 0) {
    state.modes = {Component{}};
    ChooseFirstParticles(problem, 0, state);
    return absl::OkStatus();
  }
  if (const WarmStart* warm = problem.options.warm.get()) {
    state.modes = {Component{.shape = warm->shape}};
    state.anchor = warm->positions.back();
    ChooseFirstParticles(problem, 0, state);
    if (!problem.options.particles && !problem.posterior.estimator().exact())
      state.tuning.particles = AffordableParticles(
          problem, static_cast<double>(std::max(state.tuning.particles, warm->particles)));
    return absl::OkStatus();
  }
  const bool is_new = std::exchange(state.phase, FitState::kSearching) == FitState::kNew;
  if (is_new && !problem.costly) {
    state.searching.particles = AffordableParticles(problem, kFirstParticles);
    StartWave(problem.options.search ? kFirstSearches : 1, state, tasks);
    return absl::OkStatus();
  }
  if (!is_new) NoteProgress(problem, tasks, state);
  if (!std::ranges::all_of(tasks, [](const FitTask& task) { return task.search.done; }))
    return absl::OkStatus();
  if (is_new || state.searching.stage > 0) {
    PlanCostlySearch(problem, state.searching, tasks);
    if (tasks.empty()) EndCostlySearch(problem, state, tasks);
    return absl::OkStatus();
  }
  for (FitTask& task : std::exchange(tasks, {})) {
    state.searching.finished.push_back(std::move(task.search));
  }
  return FinishWave(problem, state, tasks);
}

void RunSearch(const FitProblem& problem, const FitState& state, FitTask& task,
               Executor& executor) {
  if (state.searching.stage > 0) return RunCostlySearch(problem, state.searching, task, executor);
  const Posterior& posterior = problem.posterior;
  const int64_t particles = state.searching.particles;
  TargetDensity target(posterior, particles, executor);
  const std::vector<int> groups = SearchedGroups(posterior);
  const RandomKey key = problem.Key(task.index, state.searching.wave, FitProblem::kSearch);
  Searcher searcher(target, groups, key,
                    problem.options.search ? Searcher::kPosterior : Searcher::kStayNear);
  // The others start from the prior, in case the user's start lies by a minor mode.
  const PartialValues start = task.index == 0 ? problem.options.start : PartialValues();
  if (task.search.shape.dimension() == 0)
    SearchForPeak(problem, start, key, target, executor, task.search);
  const double estimates = problem.options.task_work / EstimateWork(posterior, particles);
  while (!task.search.done && searcher.estimates() <= estimates && !executor.Cancelled()) {
    searcher.Advance(task.search, start);
  }
  task.effort = target.effort();
}

}  // namespace motes
