// The first stage of the auxiliary particle filter (Pitt and Shephard 1999): it favours the
// particles that are likely to explain the next row. A share of the old weights is mixed in
// (Hesterberg 1995), so that a poor guess, or a guess of zero, can neither bias the filter nor blow
// up its variance.
#ifndef CORE_FILTER_PARTICLE_FIRST_STAGE_H_
#define CORE_FILTER_PARTICLE_FIRST_STAGE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/particle/population.h"
#include "core/filter/propagator.h"

namespace motes {

class FirstStage {
 public:
  // `plan` is of the model that LookAhead derives. The arguments must outlive this.
  FirstStage(const PropagatorPlan& plan, const Blocks& blocks);

  void Start(const FilterRun& run) { propagator_.Start(run); }

  // The weights to resample by, ahead of `row`.
  absl::StatusOr<const Weights*> Weigh(Population& population, int64_t row);

  // Gives the resampled particles the weights that undo the favour. Their mean is 1 on average.
  void Correct(std::span<const int32_t> ancestors, Weights& weights);

 private:
  const bool moves_;  // whether the guess follows the steps
  const double kept_share_;
  Propagator propagator_;
  Weights weights_;
  Columns shares_;
  std::vector<double> old_logs_, new_logs_;  // normalised
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_FIRST_STAGE_H_
