#include "core/filter/particle/mover.h"

#include <cmath>

#include "core/status_macros.h"

namespace motes {

Mover::Mover(const PropagatorPlan& plan, const Blocks& blocks, int moves)
    : moves_(moves),
      propagator_(plan, blocks.particles(), blocks.executor()),
      before_(plan.bound().plan().rings, blocks.particles()),
      current_(plan.bound().plan().rings, blocks.particles()) {}

absl::Status Mover::Rejuvenate(Population& population, std::span<const int32_t> ancestors,
                               std::vector<int32_t>& parents, int64_t row,
                               std::optional<int> starting_group, const RandomKey& key) {
  Cloud& proposed = propagator_.cloud();
  population.Export(proposed);
  current_.Gather(proposed, ancestors);
  const std::vector<double> log_weights = population.weights().LogWeights();
  const std::vector<int32_t> old_parents = parents;
  std::vector<double> gains(ancestors.size());
  for (size_t i = 0; i < gains.size(); ++i) {
    gains[i] = log_weights[ancestors[i]] - log_weights_before_[ancestors[i]];
    parents[i] = old_parents[ancestors[i]];
  }
  RandomStream random(key);
  for (int move = 0; move < moves_; ++move) {
    propagator_.Reset(key.With(move));
    starting_group ? propagator_.Initialize(*starting_group) : proposed.Gather(before_, parents);
    RETURN_IF_ERROR(propagator_.MoveTo(row));
    propagator_.Score(row);
    for (size_t i = 0; i < gains.size(); ++i) {
      const double gain = propagator_.log_weights()[i];
      if (gain < gains[i] && random.Uniform() >= std::exp(gain - gains[i])) continue;
      gains[i] = gain;
      for (size_t c = 0; c < proposed.columns().size(); ++c)
        current_.columns()[c][i] = proposed.columns()[c][i];
    }
  }
  population.Import(current_);
  population.weights().Assign(std::vector<double>(gains.size()));
  return absl::OkStatus();
}

}  // namespace motes
