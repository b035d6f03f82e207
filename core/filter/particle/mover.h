// Resample-move (Gilks and Berzuini 2001): Metropolis-Hastings steps that part the copies which a
// resampling has made. Each proposes to take a particle from the row before to this one afresh, and
// accepts by the ratio of the weights gained on the way. That needs no transition density.
#ifndef CORE_FILTER_PARTICLE_MOVER_H_
#define CORE_FILTER_PARTICLE_MOVER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/particle/population.h"
#include "core/filter/propagator.h"

namespace motes {

class Mover {
 public:
  // `plan` is of the model that the population follows. The arguments must outlive this.
  Mover(const PropagatorPlan& plan, const Blocks& blocks, int moves);

  void Start(const FilterRun& run) { propagator_.Start(run); }

  // Before a row: first the states, and then, after any first stage has resampled, the weights.
  void NoteStates(Population& population) { population.Export(before_); }
  void NoteWeights(const Weights& weights) { log_weights_before_ = weights.LogWeights(); }

  // After the row: makes particle i a moved copy of ancestors[i], and updates `parents` to suit. At
  // the first row of a group, which is then given, the initial state is proposed afresh too.
  absl::Status Rejuvenate(Population& population, std::span<const int32_t> ancestors,
                          std::vector<int32_t>& parents, int64_t row,
                          std::optional<int> starting_group, const RandomKey& key);

 private:
  int moves_;
  Propagator propagator_;
  Cloud before_, current_;
  std::vector<double> log_weights_before_;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_MOVER_H_
