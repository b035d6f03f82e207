#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/filter/allocation.h"
#include "core/infer/fit/phases.h"
#include "core/infer/fit/searching.h"
#include "core/infer/noise.h"
#include "core/stats/diagnostics.h"

namespace motes {
namespace {

constexpr double kWindowGrowth = 1.5;
constexpr double kWarmupWork = 2e11;
constexpr double kSettledRHat = 1.1;
constexpr double kTallyMemory = 0.5;  // from one window to the next

// Ratios of the particles wanted to those in use. Near the best count the cost is flat.
constexpr double kWorthChanging = 1.25;
constexpr double kWorthAnotherWindow = 2;
constexpr double kMostChange = 4;
// Of a row's particles, over the mean.
constexpr double kMostAllocated = 16;

// Of each chain, such that all together do as much as four would with `count` each.
int64_t Shared(const FitProblem& problem, double count, int64_t least) {
  return std::max(least, static_cast<int64_t>(count * 4 / problem.options.chains));
}

// A random walk needs about d iterations for an effective draw, and a covariance d such draws.
int64_t FirstLength(const FitProblem& problem) {
  if (problem.traits().long_moves) return Shared(problem, 12, 12);
  if (problem.options.warm) return Shared(problem, 30 + 2 * problem.traits().dimension, 25);
  if (problem.costly && problem.options.search)
    return Shared(problem, 12 + 2 * problem.traits().dimension, 18);
  return Shared(problem, 25 + std::pow(std::min<double>(problem.traits().dimension, 60), 2), 25);
}

int64_t Budget(const FitProblem& problem, const FitState& state) {
  if (problem.options.warmup) return state.window.origin + *problem.options.warmup;
  const double work =
      problem.options.chains * problem.kernel().StepWork(problem.posterior, state.tuning);
  const int64_t most = (problem.traits().long_moves ? 0 : 10'000) + 60 * FirstLength(problem);
  return state.window.origin +
         std::min(most, std::max<int64_t>(150, static_cast<int64_t>(kWarmupWork / work)));
}

int64_t MostRows(const FitProblem& problem) {
  const Posterior& posterior = problem.posterior;
  const double d = posterior.parameters.dimension();
  const double width = d + static_cast<double>(posterior.groups()) * posterior.effects.dimension();
  return Shared(problem, std::min(std::clamp(2 * d * d, 1000.0, 2000.0), 1e5 / width), 50);
}

void OpenWindow(const FitProblem& problem, int64_t length, FitState& state,
                std::vector<FitTask>& chains) {
  FitState::Window& window = state.window;
  const int64_t budget = Budget(problem, state);
  ++window.number;
  window.begin = window.end;
  window.end += length;
  if (window.end + length > budget) window.end = std::max(budget, window.begin);
  while (chains[0].history.size() + (window.end - window.begin) / window.stride >
         MostRows(problem)) {
    window.stride *= 2;
    for (FitTask& chain : chains) chain.history.DropEveryOther();
  }
}

Noise MeasureNoise(const std::vector<FitTask*>& chains) {
  std::vector<double> variances, excesses;
  for (const FitTask* chain : chains) {
    std::ranges::copy(chain->noise_variances, std::back_inserter(variances));
    std::ranges::copy(chain->noise_excesses, std::back_inserter(excesses));
  }
  if (variances.empty()) return {};
  return {TypicalVariance(variances, Noise::kReplicates),
          TypicalVariance(excesses, Noise::kReplicates)};
}

// Moves each stray to where a good chain is. Returns the good ones.
std::vector<FitTask*> Rescue(const FitProblem& problem, FitState& state,
                             std::vector<FitTask>& chains) {
  Histories histories;
  double least_noise = INFINITY;
  for (FitTask& chain : chains) {
    histories.push_back(&chain.history);
    least_noise = std::min(least_noise, MeasureNoise({&chain}).variance);
  }
  const std::vector<bool> strays =
      chains[0].history.size() < 4 || !problem.traits().comparable_densities
          ? std::vector<bool>(chains.size())
          : FindStrays(histories, least_noise);
  std::vector<FitTask*> good;
  for (size_t i = 0; i < chains.size(); ++i) {
    if (!strays[i]) good.push_back(&chains[i]);
  }
  for (size_t i = 0; i < chains.size(); ++i) {
    if (!strays[i]) continue;
    chains[i] = *good[state.rescues++ % good.size()];
    chains[i].index = static_cast<int>(i);
  }
  return good;
}

// The draws of a warm start, if the kernel can learn from positions alone.
std::optional<History> EarlierDraws(const FitProblem& problem) {
  if (!problem.options.warm || !problem.traits().replayable) return std::nullopt;
  History history;
  for (const Point& position : problem.options.warm->positions) {
    history.rows.insert(history.rows.end(), position.begin(), position.end());
    history.log_densities.push_back(0);
  }
  return history;
}

// Whether the chains move freely where those of the warm start did, so that its draws tune them
// better than their own few could.
bool BearsOut(const WarmStart& warm, const Experience& experience) {
  constexpr double kMostShift = 0.3, kErrors = 2.5, kLeastDraws = 8;
  const double draws = experience.tallies.direct.EffectiveDraws();
  if (draws < kLeastDraws) return false;
  const int d = warm.shape.dimension();
  Point mean(d);
  double square = 0;
  const auto count =
      static_cast<double>(experience.histories.size() * experience.histories[0]->size());
  for (const History* history : experience.histories) {
    for (size_t row = 0; row < history->size(); ++row) {
      const Point z = warm.shape.Whiten(history->Row(row));
      for (int i = 0; i < d; ++i) mean[i] += z[i] / count;
      square += SquaredNorm(z) / count / d;
    }
  }
  const double error = kErrors / std::sqrt(draws);
  return std::abs(std::log(square)) < 2 * kMostShift + error &&
         std::ranges::all_of(mean,
                             [&](double shift) { return std::abs(shift) < kMostShift + error; });
}

// A long run repays a better proposal, and so a longer warm-up, unless gradients, a surface or an
// approximation have already told much of the shape.
bool HasSeenEnough(const FitProblem& problem, const Histories& histories) {
  const double target = problem.options.stop.target_ess.value_or(kDefaultTargetEss);
  const bool informed = problem.traits().long_moves || (problem.costly && problem.options.search);
  double wanted = informed ? 40 : 40 + 8.0 * problem.traits().dimension;
  if (!informed && !problem.posterior.approximation)
    wanted = std::max(wanted, std::min(target / 6, 600.0));
  const int chains = static_cast<int>(histories.size());
  const int parameters = problem.posterior.parameters.dimension();
  const size_t checked = parameters > 0 ? parameters : histories[0]->Row(0).size();
  for (int i = 0; i < checked; ++i) {
    const std::vector<double> draws = DrawsOf(histories, i);
    if (!(SplitRHat(draws, chains) < kSettledRHat && SplitEss(draws, chains) >= wanted))
      return false;
  }
  return true;
}

bool TunesParticles(const FitProblem& problem) {
  return problem.traits().noisy && !problem.options.particles;
}

int64_t WantedParticles(const FitProblem& problem, const FitState& state) {
  const int64_t particles = state.tuning.particles;
  if (!TunesParticles(problem)) return particles;
  return AffordableParticles(
      problem, particles * std::clamp(state.noise.excess, 1 / kMostChange, kMostChange));
}

void ChangeParticles(const FitProblem& problem, int64_t particles, FitState& state,
                     std::vector<FitTask>& chains) {
  const double ratio = static_cast<double>(state.tuning.particles) / particles;
  const double order = problem.posterior.estimator().noise_law().order;
  state.noise = {state.noise.variance * std::pow(ratio, order), state.noise.excess * ratio};
  state.tuning.particles = particles;
  for (FitTask& chain : chains) {
    chain.refresh = true;
    chain.noise_variances.clear();
    chain.noise_excesses.clear();
  }
}

// Returns whether it gave the rows new shares of the particles. It then foretells the noise.
bool Reallocate(const FitProblem& problem, const std::vector<FitTask*>& chains, FitState& state) {
  std::vector<double> noises;
  for (const FitTask* chain : chains) {
    noises.resize(std::max(noises.size(), chain->row_noises.size()));
    for (size_t row = 0; row < chain->row_noises.size(); ++row)
      noises[row] += chain->row_noises[row];
  }
  if (noises.empty() || !TunesParticles(problem)) return false;
  const double room =
      1.0 * problem.options.most_particles / AffordableParticles(problem, kMaxParticles);
  std::vector<double> allocation = Allocate(noises, std::min(kMostAllocated, room));
  const double gain =
      RelativeVariance(noises, state.tuning.allocation) / RelativeVariance(noises, allocation);
  if (!(gain > kWorthChanging)) return false;
  state.tuning.allocation = std::move(allocation);
  state.noise = {state.noise.variance / gain, state.noise.excess / gain};
  return true;
}

// Whether the chain has sat out the later half of its history, as it does on a lucky estimate.
bool Stuck(const History& history) {
  return history.size() > 0 &&
         std::ranges::equal(history.Row(history.size() / 2), history.Row(history.size() - 1));
}

void PrepareChains(const FitProblem& problem, bool rescued, bool over,
                   std::vector<FitTask>& chains) {
  for (FitTask& chain : chains) {
    chain.refresh |= !over && problem.traits().noisy && Stuck(chain.history);
    // A rescued chain's history is a copy, which would feign agreement.
    if (rescued || over) chain.history = {};
    const Tallies tallies = std::exchange(chain.tallies, {});
    if (!over) chain.tallies.AddMoves(tallies, kTallyMemory);
  }
}

}  // namespace

void BeginWarmup(const FitProblem& problem, FitState& state, std::vector<FitTask>& chains) {
  state.phase = FitState::kWarmingUp;
  state.tuning.warming_up = true;
  problem.kernel().BeginAdaptation(problem.posterior, state.modes, state.anchor,
                                   problem.options.proposal_sd, state.tuning);
  if (const std::optional<History> earlier = EarlierDraws(problem))
    problem.kernel().Adapt(problem.posterior, {state.modes, {&*earlier}}, state.tuning);
  for (int index = 0; index < problem.options.chains; ++index) chains.push_back({.index = index});
  OpenWindow(problem, FirstLength(problem), state, chains);
}

bool CloseWindow(const FitProblem& problem, FitState& state, FitRound& round) {
  std::vector<FitTask>& chains = round.tasks;
  const FitState::Window window = state.window;
  // The oldest draws are the likeliest to be from before the chains arrived.
  for (FitTask& chain : chains) {
    chain.history.DropOldest(chain.history.size() /
                             (window.number == 1 || problem.traits().long_moves ? 3 : 6));
  }
  const std::vector<FitTask*> good = Rescue(problem, state, chains);
  const bool rescued = good.size() < chains.size();
  Experience experience{state.modes};
  if (TunesParticles(problem))
    experience.most_particles = AffordableParticles(problem, kMaxParticles);
  for (const FitTask* chain : good) {
    experience.histories.push_back(&chain->history);
    experience.tallies.AddMoves(chain->tallies, 1);
  }
  const bool informative = chains[0].history.size() >= 8;

  state.noise = MeasureNoise(good);
  const bool reallocated = informative && Reallocate(problem, good, state);
  const int64_t particles = WantedParticles(problem, state);
  const double change = std::exp(std::abs(std::log(1.0 * particles / state.tuning.particles)));
  const std::optional<History> earlier = EarlierDraws(problem);
  const bool borne_out =
      informative && earlier && problem.options.warm && BearsOut(*problem.options.warm, experience);
  const bool settled = !problem.options.warmup && informative && !rescued &&
                       change < kWorthAnotherWindow &&
                       problem.kernel().IsSettled(experience, state.tuning) &&
                       (borne_out || HasSeenEnough(problem, experience.histories));
  if ((change > kWorthChanging && informative) || reallocated)
    ChangeParticles(problem, particles, state, chains);
  const bool over = settled || window.end >= Budget(problem, state);

  experience.exploring = state.tuning.warming_up = !over;
  if (borne_out && earlier) experience.histories.push_back(&*earlier);
  if (informative) problem.kernel().Adapt(problem.posterior, experience, state.tuning);
  PrepareChains(problem, rescued, over, chains);
  if (over) {
    AdviseOnParticles(problem, state, round.warnings);
  } else {
    OpenWindow(problem, std::llround(kWindowGrowth * (window.end - window.begin)), state, chains);
  }
  return over;
}

}  // namespace motes
