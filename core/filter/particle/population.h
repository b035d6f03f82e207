// Weighted particles that move through the rows as the model says. A block is taken through
// everything up to the next row (following its ancestors, every step, the weighing) while it is in
// the cache, and has a random stream of its own. Not thread-safe.
#ifndef CORE_FILTER_PARTICLE_POPULATION_H_
#define CORE_FILTER_PARTICLE_POPULATION_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/bound_model.h"
#include "core/engine/cloud.h"
#include "core/engine/kernels/ordering.h"
#include "core/engine/stage_runner.h"
#include "core/filter/particle/weights.h"

namespace motes {

absl::Status TooManyEvents(const BoundModel& bound, int64_t row);

// The values of a derived model's kGuide leaves in one run, by Sequence.
using Guides = std::array<Columns, 3>;

class Population {
 public:
  // The arguments must outlive the population. Columns can be `carried` only with independent
  // draws.
  Population(const BoundModel& bound, const Blocks& blocks, QmcScheme qmc, int carried);

  // Begins a run that goes no further than the group `last_group`. Any guides must last through it.
  void Start(std::span<const double> parameters, std::span<const double> effects, int last_group,
             const Guides* guides = nullptr);
  // Under QmcScheme::kSequence, shifts the points of the next Initialize, or Advance after a
  // Replace.
  void ShiftSequence(const RandomKey& key) { shifts_ = key; }

  // Names the random numbers of the moves that follow, whatever was drawn before.
  void Reseed(const RandomKey& key);

  // Draws particles at the group's initial time. Those with their own parameters keep their
  // weights, since the earlier groups bear on those parameters. Any others get equal ones.
  void Initialize(int group, const RandomKey& key);
  // Particle i becomes a copy of ancestors[i], which must last until the next Advance is over.
  // The blocks may have been `resized` to their number.
  void Replace(std::span<const int32_t> ancestors, bool resized = false);
  // Moves the states for a Replace now, where the next Advance would do it block by block.
  void Settle() { Sweep({}); }
  // Takes the next step towards `row`, the group's next, and leaves the weights untotalled.
  absl::Status Step(int64_t row) { return Proceed(row, first_step_ + steps_taken_ + 1, false); }
  // Takes the steps that are left to `row`, and weighs it.
  absl::Status Advance(int64_t row) { return Proceed(row, plan_.timeline.StepsTo(row).end, true); }

  // For each particle, its place before the last Advance, or the Replace ahead of that.
  void TraceParents(int32_t* parents) const;
  // False if each is its own.
  bool moved() const { return sorted_state_ || ancestors_ != nullptr; }

  // Between rows, and with no Replace pending: copies the states to or from a cloud of this size.
  void Export(Cloud& cloud);
  void Import(const Cloud& cloud);

  // The values of one state after the last step.
  double* Newest(int state) { return states_.Column(state, steps_taken_); }
  double* Carried(int column) { return states_.Carried(column); }

  Weights& weights() { return weights_; }
  const Weights& weights() const { return weights_; }
  std::vector<int64_t> invalid_counts() const;

  // For as many particles as there are now. Report needs that first, if they are to grow.
  void MakeRoomToReport();
  // Computes Model::reported at the row just weighed; Reported then gives one's column.
  void Report(int64_t row);
  const double* Reported(int index) const { return report_->result(index); }

  // The column of Model::twist at the row just weighed.
  const double* Twist(int64_t row);

  // All but the weights, between rows.
  struct Saved {
    std::vector<double> states;
    std::vector<uint64_t> random_words;
    std::vector<int64_t> invalid_counts;
  };
  Saved Save() const;
  // After Start, goes on from the end of `row`. False if `saved` does not fit.
  bool Restore(int64_t row, const Saved& saved);

 private:
  enum class Stop { kNone, kCancelled, kTooManyEvents };

  // What each block does in one sweep over the particles.
  struct Pass {
    Range steps;
    int64_t gap_steps = 0;  // between the rows, if these are the first of them
    bool empties_counters = false;
    std::optional<int64_t> row;  // to weigh
  };

  void EnterGroup(int group);
  Position AtStep(int64_t step) const { return {step, step - first_step_ + 1}; }
  Position AtRow(int64_t row) const { return {row, plan_.timeline.StepsTo(row).end - first_step_}; }
  BlockWeights& WeightsOf(const ParticleBlock& block, int thread);

  absl::Status Proceed(int64_t row, int64_t end_step, bool weigh);
  void Sweep(const Pass& pass);
  void RunBlock(const Pass& pass, const ParticleBlock& block, int thread);
  void ShapeLattice(const Pass& pass, const ParticleBlock& block, BlockWeights& weights);
  void RestartSequence(const ParticleBlock& block);
  void RunStep(Position position, const ParticleBlock& block, int thread, BlockWeights& weights);
  void Zero(std::span<const int> states, int64_t step, const ParticleBlock& block);
  void Sort(int64_t step, const ParticleBlock& block, BlockWeights& weights);
  bool Stopped();

  const BoundModel& bound_;
  const Plan& plan_;
  const Blocks& blocks_;
  const QmcScheme qmc_;
  const std::optional<int> sorted_state_;
  OrderKernel order_ = FindOrderKernel();
  ChainKernels chains_ = FindChainKernels();
  std::vector<int> zeroed_each_gap_;
  std::vector<int> zeroed_each_step_;

  StateStore states_;
  Weights weights_;
  std::vector<RandomLanes> random_;    // for each block
  ColumnsOf<int64_t> invalid_counts_;  // for each thread, by site
  StageRunner draw_effects_;
  StageRunner initial_;
  StageRunner step_;
  StageRunner observe_;
  std::optional<StageRunner> twist_;
  std::optional<StageRunner> report_;  // made when first needed
  bool report_started_ = false;

  std::vector<double> parameters_;
  std::vector<double> effects_;
  int last_group_ = 0;
  int64_t step_horizon_ = 0;
  int64_t row_horizon_ = 0;
  int64_t first_step_ = 0;   // of the group
  int64_t steps_taken_ = 0;  // in the group
  bool must_move_ = false;
  const int32_t* replacements_ = nullptr;  // pending
  const int32_t* ancestors_ = nullptr;     // of the last Advance; null if each was its own
  ColumnsOf<int32_t> orders_;              // in which it left each block, if that is sorted
  RandomKey shifts_;
  std::atomic<Stop> stop_ = Stop::kNone;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_POPULATION_H_
