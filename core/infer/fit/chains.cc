#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/infer/fit/phases.h"
#include "core/infer/fit/searching.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr double kWorkPerSavedNumber = 1600;
constexpr double kNumbersPerRound = 400'000;

// The chains are dealt among the modes, so that R-hat sees whether they ever meet.
Point DrawStart(const FitProblem& problem, const FitState& state, int chain, const RandomKey& key) {
  RandomStream random(key);
  if (const WarmStart* warm = problem.options.warm.get())
    return warm->positions[random() % warm->positions.size()];
  const Gaussian& mode = state.modes[chain % state.modes.size()].shape;
  return mode.Unwhiten(StandardNormal(mode.dimension(), random));
}

absl::Status StartChain(const FitProblem& problem, const FitState& state, Sampler& sampler,
                        FitTask& task) {
  const bool given = !problem.options.start.empty();
  const int attempts = problem.traits().start_attempts;
  for (int attempt = given ? -attempts : 0; attempt < 2 * attempts; ++attempt) {
    const RandomKey key = problem.Key(task.index, attempt, FitProblem::kStart);
    Point position =
        attempt < attempts ? DrawStart(problem, state, task.index, key.With(0)) : state.anchor;
    if (attempt < 0) position = WithUsersStart(problem, position, key.With(1));
    task.chain = sampler.Start(position, key.With(2));
    if (!std::isfinite(task.chain.LogDensity())) continue;
    if (given && attempt >= 0) {
      task.warning = "the likelihood is zero at the given start, so chains began elsewhere";
    }
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      absl::StrCat("chain ", task.index + 1, " found no ", sampler.DescribeFailedStart()));
}

// Probes lie evenly over the later half of a window. Returns how many are due by `iteration`.
int64_t ProbesDue(const FitProblem& problem, const FitState::Window& window, int64_t iteration) {
  if (!problem.traits().noisy) return 0;
  const int chains = problem.options.chains;
  const int64_t all = (problem.traits().probes_per_window + chains - 1) / chains;
  const int64_t middle = (window.begin + window.end) / 2;
  if (iteration >= window.end) return all;
  return iteration <= middle ? 0 : all * (iteration - middle) / (window.end - middle);
}

void Probe(const FitProblem& problem, int64_t iteration, int64_t count, Sampler& sampler,
           FitTask& task) {
  for (int64_t probe = 0; probe < count; ++probe) {
    const Noise noise = sampler.Probe(
        task.chain, problem.Key(task.index, iteration, FitProblem::kProbe).With(probe));
    task.noise_variances.push_back(noise.variance);
    task.noise_excesses.push_back(noise.excess);
    if (!problem.costly || std::ssize(noise.rows) != problem.posterior.series->rows()) continue;
    task.row_noises.resize(noise.rows.size());
    std::ranges::transform(task.row_noises, noise.rows, task.row_noises.begin(), std::plus());
  }
}

// Keeps evenly spaced states, and halves them when they grow too many.
void KeepReplay(const FitProblem& problem, int64_t done, Sampler& sampler, FitTask& task) {
  constexpr int64_t kMostReplays = 1000, kMostNumbers = 100'000, kLeastReplays = 400;
  if (done % task.replay_stride != 0) return;
  const FitOptions& options = problem.options;
  Replay& last = task.replays.emplace_back(sampler.ReplayOf(task.chain));
  if (options.most_path_numbers == 0) last.path = std::vector<double>();
  const auto width =
      static_cast<int64_t>(last.parameters.size() + last.effects.size() + last.seeds.size());
  int64_t least =
      options.replays.value_or(std::clamp(kMostNumbers / width, kLeastReplays, kMostReplays));
  if (!last.path.empty())
    least = std::clamp<int64_t>(options.most_path_numbers / 2 / std::ssize(last.path), 1, least);
  const int64_t most = 2 * ((least + options.chains - 1) / options.chains);
  // Only an even number can be halved and leave the last one on the new stride.
  if (task.replays.size() < most || task.replays.size() % 2 != 0) return;
  for (size_t i = 1; i < task.replays.size(); i += 2)
    task.replays[i / 2] = std::move(task.replays[i]);
  task.replays.resize(task.replays.size() / 2);
  task.replay_stride *= 2;
}

// Records what warm-up learns from, after `done` iterations.
void Observe(const FitProblem& problem, const FitState::Window& window, int64_t done,
             Sampler& sampler, FitTask& task) {
  if (done % window.stride == 0) task.history.Add(task.chain);
  Probe(problem, done, ProbesDue(problem, window, done) - ProbesDue(problem, window, done - 1),
        sampler, task);
}

}  // namespace

int64_t RoundLength(const FitProblem& problem, const FitState& state, const FitTask& task) {
  const Posterior& posterior = problem.posterior;
  const double width = 1 + posterior.parameters.free().size() +
                       static_cast<double>(posterior.groups()) * posterior.model->effects.size();
  double saved =
      task.history.rows.size() + task.history.samples.size() + task.chain.extra_numbers() + width;
  for (const Replay& replay : task.replays) saved += replay.path.size();
  const double work = std::max(problem.options.task_work, kWorkPerSavedNumber * saved);
  const double length = std::min(work / problem.kernel().StepWork(posterior, state.tuning),
                                 kNumbersPerRound / width / problem.options.chains);
  return std::max<int64_t>(static_cast<int64_t>(length), 1);
}

absl::StatusOr<DrawBatch> RunChain(const FitProblem& problem, const FitState& state, FitTask& task,
                                   Executor& executor) {
  const bool warmup = state.phase == FitState::kWarmingUp;
  TargetDensity target(problem.posterior, problem.posterior.estimator(), state.tuning.particles,
                       executor);
  const std::unique_ptr<Sampler> sampler =
      problem.kernel().MakeSampler(problem.posterior, state.tuning, target, executor);
  if (task.chain.log_likelihoods.empty()) {
    RETURN_IF_ERROR(StartChain(problem, state, *sampler, task));
    if (state.window.end == 0)
      Probe(problem, 0, ProbesDue(problem, state.window, 0), *sampler, task);
  } else if (!task.refresh) {
    sampler->Resume(task.chain,
                    problem.Key(task.index, state.iteration, FitProblem::kResume).With(warmup));
    // What a fit reports must not depend on how its work was cut into tasks.
    target.ForgetEffort();
  }
  if (std::exchange(task.refresh, false)) {
    sampler->Refresh(task.chain,
                     problem.Key(task.index, state.window.number, FitProblem::kRefresh));
  }
  DrawBatch draws{
      .chain = static_cast<int>(task.index), .first_iteration = state.iteration, .warmup = warmup};
  const FitProblem::Stream stream = warmup ? FitProblem::kWarmup : FitProblem::kSampling;
  for (int64_t i = state.iteration; i < state.round_end && !executor.Cancelled(); ++i) {
    sampler->Step(task.chain, problem.Key(task.index, i, stream), task.tallies);
    sampler->Report(task.chain, draws.parameters, draws.effects);
    draws.log_likelihoods.push_back(task.chain.LogLikelihood());
    if (!warmup) {
      KeepReplay(problem, i + 1, *sampler, task);
      continue;
    }
    draws.effects.clear();
    Observe(problem, state.window, i + 1, *sampler, task);
  }
  task.effort = sampler->effort();
  return draws;
}

}  // namespace motes
