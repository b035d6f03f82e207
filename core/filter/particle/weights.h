// The particles' log weights, their normalisation and their effective sample size. Nothing else
// exponentiates a weight.
//
// Each block's weights are taken relative to its own largest while it is still in the cache, and
// Total then relates the blocks. Calls for different blocks may overlap.
#ifndef CORE_FILTER_PARTICLE_WEIGHTS_H_
#define CORE_FILTER_PARTICLE_WEIGHTS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/blocks.h"
#include "core/engine/columns.h"
#include "core/engine/kernels/chain.h"
#include "core/engine/kernels/resampling.h"

namespace motes {

class Weights {
 public:
  // At first equal. `blocks` must outlive the weights.
  explicit Weights(const Blocks& blocks);

  void MakeEqual();

  // To change the weights: change each block's, Exponentiate it, and then call Total.
  BlockWeights& OfBlock(int block) { return logs_[block]; }
  void Exponentiate(const ParticleBlock& block);
  void Total();

  // Exponentiates every block, and totals them.
  void Update();
  // Changes one log weight. Update comes next.
  void Set(int64_t particle, double log_weight);

  // Sets every log weight, and totals them. False unless there is one for each particle, and none
  // is NaN or +inf.
  bool Assign(std::span<const double> log_weights);
  std::vector<double> LogWeights() const;

  // The log of the mean weight; -inf if every particle is dead.
  double log_mean() const { return log_mean_; }
  double ess() const { return ess_; }
  // If every particle is dead: how the last ones died.
  const Death& LastDeath() const;

  // The rest requires a call of Total that found a live particle. Particle i of a block has the
  // normalised weight relative(block)[i] * factor(block).
  const double* relative(const ParticleBlock& block) const { return relative_[0] + block.offset; }
  double factor(int block) const { return factors_[block] * inverse_total_; }
  // The exact sum of the block's relative weights.
  double sum(int block) const { return sums_[block].sum; }
  // Writes the normalised weights to a padded column.
  void Normalize(double* out) const;

 private:
  const Blocks& blocks_;
  ResamplingKernels kernels_ = FindResamplingKernels();
  Columns equal_;  // the log weights of a whole block, and of the last one
  Columns log_weights_;
  Columns relative_;
  std::vector<BlockWeights> logs_;
  std::vector<WeightSums> sums_;
  std::vector<double> factors_;
  double inverse_total_ = 0;
  double log_mean_ = 0;
  double ess_ = 0;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_WEIGHTS_H_
