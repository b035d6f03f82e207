#include "core/infer/fit/rewinding.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "core/infer/fit/fit.h"
#include "core/infer/fit/phases.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// How release 1.0 named the filter within a step of PMMH, and how many replays it kept.
constexpr uint64_t kFilterStream = 1;
constexpr int64_t kLeastReplays = 400, kMostReplays = 1000, kMostReplayNumbers = 100'000;
// Where a draw's own filter cannot be found, its states come from one this many times as large.
constexpr int kFreshFilterFactor = 4;
constexpr int kStartAttempts = 40;

// A chain's draw, and the key of the filter of the step that moved it there.
struct LoggedDraw {
  std::vector<double> parameters;  // the free ones
  std::vector<double> effects;
  double log_likelihood = NAN;
  RandomKey key;
};

// The draws that a chain's replays are made from, and its last.
struct LoggedChain {
  std::vector<LoggedDraw> thinned;
  LoggedDraw last;
  int64_t moves = 0;  // after warm-up
};

absl::Status RestoreGoal(const FitProblem& problem, std::span<const FitEnding> endings,
                         FitState& state) {
  BeginSampling(problem, state);
  for (const FitEnding& ending : endings) {
    if (&ending != endings.data()) RETURN_IF_ERROR(ExtendFit(problem, ending.rule, state));
    state.phase = FitState::kFinished;
    state.iteration = ending.iterations;
    state.converged = ending.worst.r_hat < kRHatLimit && ending.worst.ess >= state.goal.target_ess;
  }
  state.phase = FitState::kSampling;
  state.round_end = state.goal.next_check = state.iteration;
  return absl::OkStatus();
}

std::vector<double> RowOf(const std::vector<double>& list, size_t row, size_t rows) {
  const size_t width = list.size() / rows;
  return {list.begin() + row * width, list.begin() + (row + 1) * width};
}

class ChainRebuilder {
 public:
  ChainRebuilder(const FitProblem& problem, const FitState& state, Executor& executor)
      : problem_(problem),
        posterior_(problem.posterior),
        state_(state),
        parameters_(posterior_.parameters),
        effects_(posterior_.effects),
        target_(posterior_, posterior_.estimator(), state.tuning.particles, executor),
        sampler_(problem.kernel().MakeSampler(posterior_, state.tuning, target_, executor)) {}

  absl::StatusOr<std::vector<FitTask>> Rebuild(DrawLog log, double acceptance_rate) {
    std::vector<LoggedChain> chains(problem_.options.chains);
    const int64_t stride = ReplayStride();
    RETURN_IF_ERROR(log([&](const DrawBatch& block) { Read(block, stride, chains[block.chain]); }));
    std::vector<FitTask> tasks(chains.size());
    for (int index = 0; index < std::ssize(tasks); ++index) {
      FitTask& task = tasks[index];
      task.index = index;
      if (!HoldsHiddenValues()) {
        ASSIGN_OR_RETURN(task.chain, ChainAt(chains[index].last));
      }
      moves_ += chains[index].moves;
      task.tallies.proposed = state_.iteration;
      task.replay_stride = stride;
      for (const LoggedDraw& draw : chains[index].thinned) task.replays.push_back(ReplayOf(draw));
    }
    // Only the totals are reported.
    tasks[0].tallies.accepted = acceptance_rate * (state_.iteration * std::ssize(tasks));
    if (!posterior_.estimator().exact() && !problem_.traits().replayable &&
        problem_.options.replays != 0) {
      tasks[0].warning =
          "this fit was recovered from its draws, so its states come from new filters and are "
          "approximate; its parameters and effects are as they were";
    }
    return tasks;
  }

  double moves() const { return moves_; }

 private:
  // Whether a chain cannot go on from what the log has of it.
  bool HoldsHiddenValues() const {
    return problem_.traits().long_moves && problem_.traits().rough_start;
  }
  int64_t filters() const { return problem_.traits().estimates; }

  int64_t ReplayStride() const {
    const Model& model = *posterior_.model;
    const int64_t width =
        std::ssize(model.parameters) + filters() * (1 + std::ssize(model.effects));
    const int64_t least = problem_.options.replays.value_or(
        std::clamp(kMostReplayNumbers / width, kLeastReplays, kMostReplays));
    const int chains = problem_.options.chains;
    const int64_t most = 2 * std::max<int64_t>((least + chains - 1) / chains, 1);
    int64_t stride = 1;
    while (state_.iteration / stride >= most) stride *= 2;
    return stride;
  }

  // A draw that differs from the one before was proposed in its own step.
  void Read(const DrawBatch& block, int64_t stride, LoggedChain& chain) const {
    const size_t rows = block.log_likelihoods.size();
    const FitProblem::Stream stream = block.warmup ? FitProblem::kWarmup : FitProblem::kSampling;
    for (size_t row = 0; row < rows; ++row) {
      const int64_t iteration = block.first_iteration + row;
      LoggedDraw draw = {RowOf(block.parameters, row, rows), RowOf(block.effects, row, rows),
                         block.log_likelihoods[row], chain.last.key};
      if (draw.parameters != chain.last.parameters ||
          draw.log_likelihood != chain.last.log_likelihood) {
        draw.key = problem_.Key(block.chain, iteration, stream).With(kFilterStream);
        chain.moves += !block.warmup;
      }
      if (!block.warmup && (iteration + 1) % stride == 0) chain.thinned.push_back(draw);
      chain.last = std::move(draw);
    }
  }

  // All of Model::parameters.
  std::vector<double> ValuesOf(const LoggedDraw& draw) {
    std::vector<double> values(posterior_.model->parameters.size());
    parameters_.Constrain(state_.anchor, values);
    for (size_t i = 0; i < draw.parameters.size(); ++i)
      values[parameters_.free()[i]] = draw.parameters[i];
    return values;
  }

  Replay ReplayOf(const LoggedDraw& draw) {
    Replay replay = {.parameters = ValuesOf(draw), .effects = draw.effects};
    RandomStream random(draw.key);
    for (int64_t i = 0; i < filters(); ++i) replay.seeds.push_back(random());
    replay.particles =
        kFreshFilterFactor * (problem_.traits().long_moves ? kBlockSize : state_.tuning.particles);
    if (!problem_.traits().replayable) return replay;
    replay.particles = state_.tuning.ParticlesAt(parameters_.Place(replay.parameters, draw.key));
    replay.log_likelihoods = {draw.log_likelihood};
    return replay;
  }

  absl::StatusOr<ChainState> ChainAt(const LoggedDraw& draw) {
    const std::vector<double> values = ValuesOf(draw);
    const Point position = parameters_.Place(values, draw.key);
    for (int attempt = 0; attempt < kStartAttempts; ++attempt) {
      const RandomKey key = attempt == 0 ? draw.key : draw.key.With(attempt);
      ChainState chain = sampler_->Start(position, key);
      if (!draw.effects.empty()) PlaceEffects(draw, values, key, chain);
      if (std::isfinite(chain.LogDensity())) return chain;
    }
    return absl::FailedPreconditionError("a chain cannot be put back at its last draw");
  }

  void PlaceEffects(const LoggedDraw& draw, const std::vector<double>& values, const RandomKey& key,
                    ChainState& chain) {
    HierarchicalPrior& prior = target_.prior();
    for (int group = 0; group < posterior_.groups(); ++group) {
      const std::vector<double> given = RowOf(draw.effects, group, posterior_.groups());
      std::ranges::copy(effects_.Draw(key.With(group), {values, prior.timeline(), group},
                                      PartialValues(given.begin(), given.end())),
                        prior.Of(group, chain.effects).begin());
    }
    chain.log_prior = prior.JointPrior(chain.position, chain.effects);
    std::ranges::fill(chain.log_likelihoods, -INFINITY);
    sampler_->Refresh(chain, key);
  }

  const FitProblem& problem_;
  const Posterior& posterior_;
  const FitState& state_;
  PriorSpace parameters_;
  PriorSpace effects_;
  TargetDensity target_;
  const std::unique_ptr<Sampler> sampler_;
  double moves_ = 0;
};

}  // namespace

bool HasDraws(const FitState& state) {
  constexpr int64_t kLeastDraws = 4;
  return state.phase == FitState::kFinished ||
         (state.phase == FitState::kSampling && state.iteration >= kLeastDraws);
}

absl::Status FinishFit(const FitProblem& problem, DrawLog log, Executor& executor,
                       FitState& state) {
  state.phase = FitState::kSampling;
  state.round_end = state.goal.next_check = state.goal.limit = state.iteration;
  if (!state.chains.empty()) return absl::OkStatus();
  ChainRebuilder rebuilder(problem, state, executor);
  ASSIGN_OR_RETURN(state.chains, rebuilder.Rebuild(log, 0));
  // Release 1.0 kept no tallies between rounds.
  const double accepted =
      state.tallies.proposed > 0
          ? state.tallies.accepted / state.tallies.proposed * state.iteration * state.chains.size()
          : rebuilder.moves();
  state.chains[0].tallies.accepted = accepted;
  state.chains[0].tallies.nuts = state.tallies.nuts;
  return absl::OkStatus();
}

absl::Status RewindFit(const FitProblem& problem, std::span<const FitEnding> endings, DrawLog log,
                       Executor& executor, FitState& state) {
  // The chains are still there if the extension was stopped before it had begun.
  const bool intact = !state.chains.empty() && state.iteration == endings.back().iterations;
  RETURN_IF_ERROR(RestoreGoal(problem, endings, state));
  if (intact) return absl::OkStatus();
  ASSIGN_OR_RETURN(
      state.chains,
      ChainRebuilder(problem, state, executor).Rebuild(log, endings.back().worst.acceptance_rate));
  return absl::OkStatus();
}

}  // namespace motes
