// Resampling: systematic (Carpenter, Clifford and Fearnhead 1999), stratified (Kitagawa 1996),
// multinomial, and residual (Liu and Chen 1998). Under each, a particle's expected number of
// offspring is its normalised weight times the number of particles.
//
// Ancestors come in increasing order, and never include a particle of weight zero.
#ifndef CORE_FILTER_PARTICLE_RESAMPLING_H_
#define CORE_FILTER_PARTICLE_RESAMPLING_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/blocks.h"
#include "core/engine/columns.h"
#include "core/engine/random.h"
#include "core/filter/options.h"
#include "core/filter/particle/weights.h"

namespace motes {

class Resampler {
 public:
  // `blocks` must outlive the resampler.
  Resampler(Resampling scheme, const Blocks& blocks);

  // Requires totalled weights with a live particle. The ancestors are padded to whole vectors with
  // zeros, and last until the next call.
  std::span<const int32_t> Resample(const Weights& weights, const RandomKey& key);

  // Systematic resampling for a given uniform draw, from 0 to just below 1.
  std::span<const int32_t> ResampleSystematic(const Weights& weights, double uniform) {
    return ResampleSystematic(weights, uniform, blocks_.particles());
  }
  // The same for another number of offspring, up to that of the particles at first.
  std::span<const int32_t> ResampleSystematic(const Weights& weights, double uniform,
                                              int64_t offspring);

 private:
  double LayOut(const Weights& weights, double length, double start);
  void MarkAndFill(const Weights& weights, int first_block, int end_block);

  void Cumulate(const Weights& weights);
  void SplitOffWholeParts(const Weights& weights);
  void DrawStratifiedPoints(RandomLanes& random);
  void DrawSortedPoints(int64_t count, RandomLanes& random);
  void Locate(int64_t points, int32_t* out);
  void ResampleResidual(const Weights& weights, RandomLanes& random);

  Resampling scheme_;
  const Blocks& blocks_;
  int64_t particles_;  // after the resampling
  ResamplingKernels kernels_ = FindResamplingKernels();
  std::vector<Stretch> stretches_;  // for each block, and one more
  ColumnsOf<int32_t> ancestors_;

  // For the schemes that find sorted points among cumulative weights.
  Columns cumulative_;
  Columns points_;
  std::vector<int32_t> offspring_;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_RESAMPLING_H_
