#include "core/filter/particle/particle_filter.h"

#include <cmath>
#include <utility>

#include "core/engine/tally.h"
#include "core/filter/allocation.h"
#include "core/filter/picking.h"
#include "core/status_macros.h"

namespace motes {

ParticleFilter::ParticleFilter(const BoundModel& bound, const FilterOptions& options,
                               Executor& executor, ParticleAids aids)
    : Filter(bound),
      hooks_(aids.hooks),
      blocks_(bound.deterministic() && hooks_ == nullptr ? 1 : options.particles, executor),
      peak_(blocks_.particles()),
      ess_threshold_(bound.draws_after_start() || hooks_ != nullptr ? options.ess_threshold : 0),
      population_(bound, blocks_, options.qmc, aids.carried),
      resampler_(options.resampling, blocks_) {
  if (options.qmc == QmcScheme::kSequence) hilbert_.emplace(bound, particles());
  if (aids.lookahead != nullptr && ess_threshold_ > 0)
    first_stage_.emplace(*aids.lookahead, blocks_);
  if (aids.twisting != nullptr) twisting_.emplace(*aids.twisting, blocks_);
  if (options.moves == 0) return;
  mover_.emplace(*aids.moves, blocks_, options.moves);
  parents_.resize(particles());
}

void ParticleFilter::Begin(const FilterRun& run) {
  allocation_ = run.allocation;
  blocks_.Resize(peak_);
  if (!allocation_.empty()) population_.MakeRoomToReport();
  population_.Start(run.parameters, run.effects,
                    run.group.value_or(static_cast<int>(bound().series().groups.size()) - 1),
                    twisting_ ? &twisting_->Start(run) : nullptr);
  if (first_stage_) first_stage_->Start(run);
  if (mover_) mover_->Start(run);
  difficulty_ = 0;
}

absl::StatusOr<RowEstimate> ParticleFilter::TakeIn(int64_t row) {
  const Weights& weights = population_.weights();
  ASSIGN_OR_RETURN(double log_mean_before, PrepareParticles(row));
  if (mover_) mover_->NoteWeights(weights);
  if (hilbert_) population_.ShiftSequence(RowKey(kSpacing, row));
  const double ess_before = weights.ess();
  if (hooks_ != nullptr && hooks_->stepwise()) {
    ASSIGN_OR_RETURN(const double log_resampled, StepByStep(row));
    log_mean_before -= log_resampled;
  }
  RETURN_IF_ERROR(population_.Advance(row));
  Tally::AddParticleRows(particles());
  if (!std::isfinite(weights.log_mean()))
    return Fail({row, weights.LastDeath().site, weights.LastDeath().invalid});
  if (!twisting_)
    difficulty_ += peak_ * (ess_before - weights.ess()) / (ess_before * weights.ess());
  const RowEstimate estimate = {row, weights.log_mean() - log_mean_before, weights.ess()};
  if (hooks_ != nullptr) hooks_->Reached(Sequence::kRows, row);
  if (mover_ || hooks_ != nullptr) RETURN_IF_ERROR(Rejuvenate(row));
  return estimate;
}

bool ParticleFilter::Degenerate(const Weights& weights) const {
  return ess_threshold_ == 1 || weights.ess() < ess_threshold_ * particles();
}

// New particles for a group's first row; for a later one, resampled if they have degenerated.
// Returns the log of the mean weight against which the row's is measured.
absl::StatusOr<double> ParticleFilter::PrepareParticles(int64_t row) {
  Weights& weights = population_.weights();
  resampled_ = false;
  const int64_t count = RowParticles(peak_, allocation_, row);
  if (IsFirst(row)) {
    blocks_.Resize(count);
    population_.ShiftSequence(GroupKey(kSpacing));
    population_.Initialize(group(), GroupKey(kMoving));
    return weights.log_mean();
  }
  if (mover_) mover_->NoteStates(population_);
  if (particles() == 1) {
    weights.MakeEqual();
    return 0;
  }
  if (count != particles()) {
    const std::span<const int32_t> ancestors = resampler_.ResampleSystematic(
        weights, RandomStream(RowKey(kResampling, row)).Uniform(), count);
    blocks_.Resize(count);
    population_.Replace(ancestors, /*resized=*/true);
    resampled_ = true;
    return 0;
  }
  const Weights* by = &weights;
  if (first_stage_ && bound().plan().timeline.StepsTo(row).size() > 0) {
    ASSIGN_OR_RETURN(by, first_stage_->Weigh(population_, row));
  } else if (twisting_) {
    if (!twisting_->IsDue(row, group())) return weights.log_mean();
    by = &twisting_->Weigh(population_, row - 1);
  } else if (mover_ || hooks_ != nullptr) {
    return weights.log_mean();
  }
  if (!Degenerate(*by)) return weights.log_mean();
  const RandomKey key = RowKey(kResampling, row);
  const std::span<const int32_t> ancestors =
      hilbert_ ? hilbert_->Resample(population_, RandomStream(key).Uniform())
               : resampler_.Resample(*by, key);
  population_.Replace(ancestors);
  if (by != &weights && first_stage_) first_stage_->Correct(ancestors, weights);
  if (by != &weights && twisting_) twisting_->Correct(ancestors, weights);
  resampled_ = true;
  return 0;
}

// Returns the sum of the logs of the mean weights at the resamplings on the way.
absl::StatusOr<double> ParticleFilter::StepByStep(int64_t row) {
  if (IsFirst(row)) hooks_->Reached(Sequence::kStarts, group());
  double log_resampled = 0;
  const Range gap = bound().plan().timeline.StepsTo(row);
  for (int64_t step = gap.begin; step < gap.end; ++step) {
    if (const std::span<const int32_t> ancestors = hooks_->BeforeStep(step); !ancestors.empty()) {
      log_resampled += population_.weights().log_mean();
      population_.Replace(ancestors);
    }
    RETURN_IF_ERROR(population_.Step(row));
    hooks_->Reached(Sequence::kSteps, step);
  }
  return log_resampled;
}

// With moves, resampling comes at the end of a row, so that its summaries gain by them.
absl::Status ParticleFilter::Rejuvenate(int64_t row) {
  if (mover_) population_.TraceParents(parents_.data());
  if (!Degenerate(population_.weights())) return absl::OkStatus();
  const RandomKey key = RowKey(kRejuvenating, row);
  const std::span<const int32_t> ancestors =
      resampler_.Resample(population_.weights(), key.With(0));
  if (mover_) {
    return mover_->Rejuvenate(population_, ancestors, parents_, row,
                              IsFirst(row) ? std::optional(group()) : std::nullopt, key.With(1));
  }
  population_.Replace(ancestors);
  population_.Settle();
  population_.weights().Update();
  hooks_->Rejuvenate(row, ancestors, key.With(1));
  return absl::OkStatus();
}

void ParticleFilter::TraceParents(int32_t* parents) const {
  if (!mover_) return population_.TraceParents(parents);
  std::ranges::copy(parents_, parents);
}

std::vector<Summary> ParticleFilter::Summarize(std::span<const int> reported) {
  if (reported.empty()) return {};
  if (!summarizer_) summarizer_.emplace(particles(), bound().levels());
  population_.Report(next_row() - 1);
  population_.weights().Normalize(summarizer_->weights());
  std::vector<Summary> summaries;
  summaries.reserve(reported.size());
  for (const int index : reported)
    summaries.push_back(summarizer_->Summarize(population_.Reported(index)));
  return summaries;
}

void ParticleFilter::Sample(const RandomKey& key, Cloud& cloud) {
  Cloud all(cloud.rings().first(std::min(cloud.rings().size(), bound().plan().rings.size())),
            particles());
  population_.Export(all);
  Columns weights(1, particles());
  population_.weights().Normalize(weights[0]);
  std::vector<int32_t> places(cloud.size());
  PickEvenly(std::span(weights[0], particles()), RandomStream(key).Uniform(), places);
  cloud.Gather(all, places);
}

void ParticleFilter::Store(FilterSnapshot& snapshot) const {
  Population::Saved saved = population_.Save();
  snapshot.states = std::move(saved.states);
  snapshot.log_weights = population_.weights().LogWeights();
  snapshot.random_words = std::move(saved.random_words);
}

bool ParticleFilter::Restore(int64_t row, const FilterSnapshot& snapshot) {
  Weights& weights = population_.weights();
  return population_.Restore(row,
                             {snapshot.states, snapshot.random_words, snapshot.invalid_counts}) &&
         weights.Assign(snapshot.log_weights) && std::isfinite(weights.log_mean());
}

}  // namespace motes
