// Resampling in the particles' order along a Hilbert curve, so that neighbouring ancestors are
// close in every state (Gerber and Chopin 2015). With one state, the order is that of its values.
#ifndef CORE_FILTER_PARTICLE_HILBERT_H_
#define CORE_FILTER_PARTICLE_HILBERT_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/filter/particle/population.h"

namespace motes {

// The place on the curve of the cell at `point`, whose coordinates have `bits` bits each (Skilling
// 2004). Overwrites the point. Requires that all the bits are at most 32.
uint32_t HilbertIndex(std::span<uint32_t> point, int bits);

class HilbertResampler {
 public:
  HilbertResampler(const BoundModel& bound, int64_t particles);

  // Systematic resampling. The ancestors are padded as a Resampler's are.
  std::span<const int32_t> Resample(Population& population, double uniform);

 private:
  void Locate(const double* values, int axis);
  void Sort();

  std::vector<int> states_;  // the first few that a step reads
  int64_t particles_;
  int bits_ = 0;
  Columns weights_;  // as they are, and in order
  std::vector<uint32_t> points_;
  std::vector<uint64_t> keys_, spare_;  // the place on the curve, then the particle
  ColumnsOf<int32_t> ancestors_;
};

}  // namespace motes

#endif  // CORE_FILTER_PARTICLE_HILBERT_H_
