// The particle filter (Gordon, Salmond and Smith 1993): resample if the weights have degenerated,
// move, weigh. Its estimate of the likelihood is unbiased for any number of particles. The guided
// filter is this one on a derived model; the other variants change how it resamples.
//
// It is the only loop that resamples. The conditional filter, iterated filtering and the one-pass
// samplers are ParticleHooks on it.
#ifndef CORE_FILTER_PARTICLE_PARTICLE_FILTER_H_
#define CORE_FILTER_PARTICLE_PARTICLE_FILTER_H_

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/filter.h"
#include "core/filter/laplace/twisting.h"
#include "core/filter/options.h"
#include "core/filter/particle/first_stage.h"
#include "core/filter/particle/hilbert.h"
#include "core/filter/particle/mover.h"
#include "core/filter/particle/population.h"
#include "core/filter/particle/resampling.h"
#include "core/filter/propagator.h"

namespace motes {

// What a method adds to the loop. A filter with hooks resamples at the end of a row, and not at the
// start of the next, so that they may move the particles in between.
class ParticleHooks {
 public:
  virtual ~ParticleHooks() = default;

  // Whether the particles stop at their start and after each step. That is slower, since a block
  // then leaves the cache between two steps.
  virtual bool stepwise() const { return false; }
  // If stepwise: returns ancestors to resample by before `step`, padded as a Resampler's, or none.
  // To return some, it must first update the weights.
  virtual std::span<const int32_t> BeforeStep(int64_t /*step*/) { return {}; }
  // Called when a row has been weighed and has left some particle; if stepwise, also after the
  // start and after each step.
  virtual void Reached(Sequence /*sequence*/, int64_t /*moment*/) {}
  // Called when the particles have been resampled, after `row`.
  virtual void Rejuvenate(int64_t /*row*/, std::span<const int32_t> /*ancestors*/,
                          const RandomKey& /*key*/) {}
};

// What some variants need. Each must outlive the filter.
struct ParticleAids {
  const PropagatorPlan* lookahead = nullptr;  // makes it the auxiliary filter
  const PropagatorPlan* moves = nullptr;      // for FilterOptions::moves
  ParticleHooks* hooks = nullptr;
  int carried = 0;                        // see StateStore::Carried
  const LaplacePlan* twisting = nullptr;  // makes it the twisted filter, on its TwistModel
};

class ParticleFilter final : public Filter {
 public:
  // `options` must be valid. Without hooks, a deterministic model runs on one particle whatever
  // they say. `bound` and `executor` must outlive the filter.
  ParticleFilter(const BoundModel& bound, const FilterOptions& options, Executor& executor,
                 ParticleAids aids = {});

  double difficulty() const override { return std::max(difficulty_, 0.0); }
  std::vector<int64_t> invalid_counts() const override { return population_.invalid_counts(); }
  std::vector<Summary> Summarize(std::span<const int> reported) override;
  void Sample(const RandomKey& key, Cloud& cloud) override;

  // The particles at the row just taken in, for smoothers.
  int64_t particles() const { return blocks_.particles(); }
  Population& population() { return population_; }
  // Writes the place at the row before of each one's ancestor.
  void TraceParents(int32_t* parents) const;
  bool moved() const { return mover_ || population_.moved(); }
  // Whether the way there went through a resampling.
  bool resampled() const { return resampled_; }

 private:
  void Begin(const FilterRun& run) override;
  absl::StatusOr<RowEstimate> TakeIn(int64_t row) override;
  void Store(FilterSnapshot& snapshot) const override;
  bool Restore(int64_t row, const FilterSnapshot& snapshot) override;

  bool Degenerate(const Weights& weights) const;
  absl::StatusOr<double> PrepareParticles(int64_t row);
  absl::StatusOr<double> StepByStep(int64_t row);
  absl::Status Rejuvenate(int64_t row);

  ParticleHooks* hooks_;
  Blocks blocks_;
  const int64_t peak_;  // the particles that it has room for
  std::span<const double> allocation_;
  double ess_threshold_;
  Population population_;
  Resampler resampler_;
  std::optional<HilbertResampler> hilbert_;
  std::optional<FirstStage> first_stage_;
  std::optional<Twisting> twisting_;
  std::optional<Mover> mover_;
  std::optional<Summarizer> summarizer_;
  std::vector<int32_t> parents_;  // with a mover
  bool resampled_ = false;
  double difficulty_ = 0;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_PARTICLE_FILTER_H_
