#include "core/infer/smc/smc2.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/filter/picking.h"
#include "core/infer/fit/searching.h"
#include "core/smooth/recovery.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream : uint64_t { kPrior = 200, kResampling, kMoves, kTrials, kBootstrap };

constexpr int64_t kExactPopulation = 2000, kNoisyPopulation = 500;
constexpr int64_t kFirstParticles = 32;
constexpr int kGrowth = 4;
constexpr double kTooNoisy = 2;  // a variance of the log-likelihood
constexpr int kStepsPerSweep = 2, kMostSweeps = 12;
// The squared distance to travel, in standard deviations. An independent draw goes 2.
constexpr double kFarEnough = 2.5;
// Moves leave the θ-particles correlated, which about doubles the variance of their averages.
constexpr double kVarianceInflation = 2;

RandomKey KeyOf(const FitProblem& problem, const Smc2State& state, Stream stream) {
  return RandomKey(problem.options.seed).With(~stream).With(state.stage);
}

// The likelihood of the rows taken in so far, at one θ-particle after another. Not thread-safe.
class PartialLikelihood {
 public:
  PartialLikelihood(const FitProblem& problem, const Smc2State& state, Executor& executor)
      : state_(state),
        target_(problem.posterior, state.particles, executor),
        places_(problem.posterior.groups()) {
    for (int64_t place = 0; place < state.groups.size(); ++place)
      places_[state.groups[place]].push_back(place);
  }

  // Sets the prior, and the parts to the increments at the places `wanted`.
  void Find(Range wanted, ParameterParticle& theta) {
    theta.log_prior = target_.MoveTo(theta.position);
    theta.parts.assign(wanted.size(), -HUGE_VAL);
    for (int group = 0; group < places_.size() && std::isfinite(theta.log_prior); ++group) {
      const std::vector<int64_t>& places = places_[group];
      const auto end = std::ranges::lower_bound(places, wanted.end);
      if (end == places.begin() || *(end - 1) < wanted.begin) continue;
      auto place = places.begin();
      target_.LogLikelihood({RandomKey(theta.seed), group}, [&](const RowEstimate& estimate) {
        if (*place >= wanted.begin)
          theta.parts[*place - wanted.begin] = estimate.log_likelihood_increment;
        return ++place != end;
      });
    }
  }

  // Sets the log-likelihood of the rows taken in, with the power of the next.
  void Estimate(ParameterParticle& theta) {
    Find({0, state_.taken + (state_.power > 0 ? 1 : 0)}, theta);
    theta.log_likelihood = LogLikelihood(theta.parts);
    theta.parts.clear();
  }

  // Sets the parts to the increments as far as the horizon. Returns the θ-particle's entry of
  // Smc2Task::exchanges.
  double LookAhead(ParameterParticle& theta) {
    if (target_.estimator().exact() || !std::isfinite(theta.log_likelihood)) {
      Find({state_.taken, state_.horizon}, theta);
      return 0;
    }
    Find({0, state_.horizon}, theta);
    const double replayed = LogLikelihood(theta.parts);
    theta.parts = std::vector(theta.parts.begin() + state_.taken, theta.parts.end());
    return SameEstimate(replayed, theta.log_likelihood) ? 0 : replayed - theta.log_likelihood;
  }

  const Effort& effort() const { return target_.effort(); }

 private:
  // Of the rows taken in, with the power of the next, from the increments of the first rows.
  double LogLikelihood(std::span<const double> parts) const {
    const double whole = std::accumulate(parts.begin(), parts.begin() + state_.taken, 0.0);
    return state_.power > 0 ? whole + state_.power * parts[state_.taken] : whole;
  }

  const Smc2State& state_;
  TargetDensity target_;
  std::vector<std::vector<int64_t>> places_;  // of each group's rows
};

class Planner {
 public:
  Planner(const FitProblem& problem, Smc2State& state, int64_t size, Executor& executor)
      : problem_(problem),
        posterior_(problem.posterior),
        state_(state),
        population_(state.population),
        size_(size),
        executor_(executor) {}

  absl::StatusOr<PopulationRound<Smc2Task>> Plan(std::vector<Smc2Task> ended) && {
    NoteNewRows();
    const bool looked = state_.phase == Smc2State::kLooking && !ended.empty();
    std::vector<double> exchanges;
    for (Smc2Task& task : ended) {
      if (!task.exchanges.empty()) {
        exchanges.resize(size_);
        std::ranges::copy(task.exchanges, exchanges.begin() + task.first);
      }
      std::ranges::move(task.population, std::back_inserter(population_));
      state_.tally.Add(task.tally);
      state_.travelled += 4 * task.tally.EffectiveDraws() / size_;
      state_.accepted += task.accepted;
      state_.effort.Add(task.effort);
    }
    if (state_.phase == Smc2State::kNew) {
      Begin(posterior_.marginal->exact() ? 1
                                         : problem_.options.particles.value_or(
                                               AffordableParticles(problem_, kFirstParticles)));
    } else if (!exchanges.empty() && ++state_.mismatches == 1) {
      Begin(state_.particles);
    } else if (looked) {
      Exchange(exchanges);
      RETURN_IF_ERROR(TakeIn());
    } else if (state_.phase == Smc2State::kMoving) {
      EndSweep();
    }
    round_.progress = std::pow(1.0 * state_.taken / state_.groups.size(), 1.5);
    if (state_.phase == Smc2State::kLooking && state_.taken == state_.groups.size()) {
      Conclude();
    } else {
      MakeTasks();
    }
    return std::move(round_);
  }

 private:
  void NoteNewRows() {
    std::vector<int64_t> known(posterior_.groups());
    for (const int64_t group : state_.groups) ++known[group];
    for (int group = 0; group < posterior_.groups(); ++group) {
      const Series::Group& rows = posterior_.series->groups[group];
      state_.groups.insert(state_.groups.end(), rows.end - rows.begin - known[group], group);
    }
    order_ = RowsInOrder(*posterior_.series, state_);
  }

  void Exchange(std::span<const double> exchanges) {
    if (exchanges.empty()) return;
    const double before = WeightsOf(population_).log_total;
    for (int64_t i = 0; i < size_; ++i) {
      population_[i].log_weight += exchanges[i];
      population_[i].log_likelihood += exchanges[i];
    }
    state_.log_evidence += WeightsOf(population_).log_total - before;
  }

  void Begin(int64_t particles) {
    state_ = {.phase = Smc2State::kLooking,
              .groups = std::move(state_.groups),
              .reported = state_.reported,
              .stage = state_.stage + 1,
              .particles = particles,
              .effort = std::move(state_.effort),
              .mismatches = state_.mismatches};
    PriorSpace space = posterior_.parameters;
    for (int64_t i = 0; i < size_; ++i) {
      const RandomKey key = KeyOf(problem_, state_, kPrior).With(i);
      population_.push_back({.position = space.Draw(key.With(0)),
                             .seed = RandomStream(key)(),
                             .particles = particles});
    }
  }

  // Returns whether it could.
  bool BeginWithMoreParticles() {
    const int64_t more = AffordableParticles(problem_, kGrowth * state_.particles);
    if (posterior_.marginal->exact() || problem_.options.particles || more < 2 * state_.particles)
      return false;
    Begin(more);
    return true;
  }

  absl::Status TakeIn() {
    std::vector<double> logs(size_), increments(size_), alive(size_);
    for (size_t part = 0; state_.taken < state_.horizon; ++part) {
      for (int64_t i = 0; i < size_; ++i) {
        logs[i] = population_[i].log_weight;
        increments[i] = population_[i].parts[part];
        alive[i] = std::isfinite(increments[i]) ? logs[i] : -HUGE_VAL;
      }
      const double most_ess = NormalizedWeights(alive).ess;
      if (most_ess < 0.02 * size_ && BeginWithMoreParticles()) return absl::OkStatus();
      if (most_ess == 0) {
        return absl::FailedPreconditionError(
            posterior_.series->DescribeRow(order_[state_.taken]) +
            ": the likelihood is zero at every value of the parameters that is left; check that "
            "the model can produce these data, or raise --population or --particles" +
            state_.effort.FailureNote());
      }
      const double rest = 1 - state_.power,
                   step = FindTemper(logs, increments, rest, 0.6 * most_ess);
      for (int64_t i = 0; i < size_; ++i) {
        population_[i].log_weight += step * increments[i];
        population_[i].log_likelihood += step * increments[i];
      }
      const NormalizedWeights weights = WeightsOf(population_);
      state_.log_evidence += weights.log_total - NormalizedWeights(logs).log_total;
      state_.power = step == rest ? 0 : state_.power + step;
      if (step == rest && ++state_.taken > state_.reported) {
        round_.rows.push_back({order_[state_.reported++],
                               SummarizePopulation(posterior_, population_), state_.log_evidence});
      }
      if (step == rest && weights.ess >= 0.5 * size_) continue;
      Resample(weights);
      break;
    }
    for (ParameterParticle& theta : population_) theta.parts.clear();
    return absl::OkStatus();
  }

  void Resample(const NormalizedWeights& weights) {
    ++state_.stage;
    state_.evidence_variance += 1 / weights.ess - 1.0 / size_;
    state_.proposal = Proposal::Untuned(FitProposal(population_, weights, {}));
    state_.proposal.weights = WeighMoves(state_.tally, /*exploring=*/false);
    state_.tally.Add(std::exchange(state_.tally, {}), 0.5);
    std::vector<int32_t> places(size_);
    PickEvenly(weights.each, RandomStream(KeyOf(problem_, state_, kResampling)).Uniform(), places);
    const std::vector<ParameterParticle> before = population_;
    for (int64_t i = 0; i < size_; ++i) (population_[i] = before[places[i]]).log_weight = 0;
    state_.phase = Smc2State::kMoving;
    state_.sweeps = 0;
    state_.travelled = 0;
    if (NoiseAtTypicalPoint() > kTooNoisy) BeginWithMoreParticles();
  }

  // The variance of the log-likelihood at a typical θ-particle.
  double NoiseAtTypicalPoint() const {
    constexpr int kTrialPoints = 9;
    if (posterior_.marginal->exact()) return 0;
    PartialLikelihood likelihood(problem_, state_, executor_);
    RandomStream random(KeyOf(problem_, state_, kTrials));
    std::array<double, kTrialPoints> variances;
    for (double& variance : variances) {
      ParameterParticle trial = population_[random() % size_];
      variance = NoiseVariance(Noise::kReplicates, [&](int) {
        trial.seed = random();
        likelihood.Estimate(trial);
        return trial.log_likelihood;
      });
    }
    std::ranges::sort(variances);
    return variances[kTrialPoints / 2];
  }

  void EndSweep() {
    ++state_.stage;
    state_.proposed += kStepsPerSweep * size_;
    state_.proposal.weights = WeighMoves(state_.tally, /*exploring=*/false);
    if (++state_.sweeps == kMostSweeps || state_.travelled >= kFarEnough)
      state_.phase = Smc2State::kLooking;
  }

  void MakeTasks() {
    const int64_t rows = std::ssize(state_.groups);
    state_.horizon = std::min(rows, state_.taken + std::clamp<int64_t>(state_.taken / 2, 4, 2000));
    const double runs =
        state_.phase == Smc2State::kMoving ? kStepsPerSweep * (state_.taken + 1) : state_.horizon;
    const int64_t each = ItemsPerTask(
        problem_, size_, 2000 + runs / rows * posterior_.marginal->Work(state_.particles));
    for (int64_t i = 0; i < size_; ++i) {
      if (i % each == 0) round_.tasks.push_back({.first = i});
      round_.tasks.back().population.push_back(std::move(population_[i]));
    }
    population_.clear();
  }

  void Conclude() {
    const NormalizedWeights weights = WeightsOf(population_);
    // If the last rejuvenation moved the θ-particles little, they count for less.
    const double diversity =
        state_.sweeps == 0 ? 1 : std::clamp(state_.travelled / kFarEnough, 1.0 / size_, 1.0);
    const double inflation = kVarianceInflation / diversity;
    PosteriorSample& sample = round_.result.emplace(PosteriorSample{
        .parameters = SummarizePopulation(posterior_, population_),
        .log_evidence = state_.log_evidence,
        .evidence_error = std::sqrt(
            inflation * (state_.evidence_variance + std::max(0.0, 1 / weights.ess - 1.0 / size_))),
        .ess = weights.ess / inflation,
        .population = size_,
        .particles = state_.particles,
        .converged = diversity > 0.4,
        .effort = state_.effort});
    for (DrawSummary& summary : sample.parameters) {
      summary.ess_bulk = sample.ess;
      summary.mcse *= std::sqrt(inflation);
    }
    Bootstrap(posterior_, population_, size_, KeyOf(problem_, state_, kBootstrap), sample);
    if (std::exchange(state_.mismatches, 0) > 1) {
      sample.warnings.emplace_back(
          "the workers gave different estimates from the same seeds, as different releases or "
          "kinds of CPU may. The weights make up for that, but they are noisier, and they are "
          "biased where a filter can lose all its particles; run the job on workers of one kind");
    }
    if (sample.converged) return;
    sample.warnings.push_back(
        absl::StrFormat("the last moves hardly parted the population, so do not rely on it. The "
                        "variance of the log-likelihood is about %.1f with %d particles; if that "
                        "is above 2, raise --particles, and otherwise use the method pmmh",
                        NoiseAtTypicalPoint(), state_.particles));
  }

  const FitProblem& problem_;
  const Posterior& posterior_;
  Smc2State& state_;
  std::vector<ParameterParticle>& population_;
  const int64_t size_;
  Executor& executor_;
  std::vector<int64_t> order_;
  PopulationRound<Smc2Task> round_;
};

}  // namespace

std::vector<int64_t> RowsInOrder(const Series& series, const Smc2State& state) {
  std::vector<int64_t> counts(series.groups.size()), rows(state.groups.size());
  for (size_t place = 0; place < rows.size(); ++place)
    rows[place] = series.groups[state.groups[place]].begin + counts[state.groups[place]]++;
  return rows;
}

int64_t DefaultSmc2Population(const Posterior& posterior) {
  const int64_t least = std::min(50 * posterior.parameters.dimension(), 5000);
  return std::max(least, posterior.marginal->exact() ? kExactPopulation : kNoisyPopulation);
}

absl::StatusOr<PopulationRound<Smc2Task>> PlanSmc2(const FitProblem& problem, int64_t size,
                                                   Smc2State& state, std::vector<Smc2Task> ended,
                                                   Executor& executor) {
  return Planner(problem, state, size, executor).Plan(std::move(ended));
}

void RunSmc2(const FitProblem& problem, const Smc2State& state, Smc2Task& task,
             Executor& executor) {
  PartialLikelihood likelihood(problem, state, executor);
  int64_t number = task.first;
  for (ParameterParticle& theta : task.population) {
    if (executor.Cancelled()) return;
    if (state.phase == Smc2State::kLooking) {
      task.exchanges.push_back(likelihood.LookAhead(theta));
      continue;
    }
    RandomStream random(KeyOf(problem, state, kMoves).With(number++));
    for (int step = 0; step < kStepsPerSweep; ++step) {
      const Proposed proposed = Propose(state.proposal, theta.position, random);
      ParameterParticle next = {
          .position = proposed.point, .seed = random(), .particles = state.particles};
      likelihood.Estimate(next);
      const double probability =
          AcceptanceProbability(theta.log_prior + theta.log_likelihood,
                                next.log_prior + next.log_likelihood, proposed.log_ratio);
      task.tally.Count(proposed, probability);
      if (random.Uniform() >= probability) continue;
      ++task.accepted;
      theta = std::move(next);
    }
  }
  if (std::ranges::all_of(task.exchanges, [](double x) { return x == 0; })) task.exchanges.clear();
  task.effort = likelihood.effort();
}

}  // namespace motes
