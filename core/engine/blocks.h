// How particles are cut into blocks, and blocks shared among threads. The blocks depend on the
// number of particles alone, so results do not depend on the threads.
#ifndef CORE_ENGINE_BLOCKS_H_
#define CORE_ENGINE_BLOCKS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "core/engine/columns.h"
#include "core/engine/executor.h"
#include "core/engine/kernels/kernel.h"

namespace motes {

struct ParticleBlock {
  int index = 0;
  int64_t offset = 0;  // its first particle
  size_t count = 0;    // padded to whole vectors
};

// Calls body(item, thread) for each item below `items`, on spare threads too if `work`, that of all
// the items in counted units, repays waking them.
template <typename Body>
void Spread(Executor& executor, int items, double work, const Body& body) {
  constexpr double kLeastSharedWork = 1e5;
  constexpr double kPieceWork = 2.5e4;
  if (work < kLeastSharedWork || items == 1 || executor.threads() == 1) {
    for (int item = 0; item < items; ++item) body(item, 0);
    return;
  }
  const auto pieces = static_cast<int64_t>(std::min<double>(items, work / kPieceWork));
  executor.ParallelFor(static_cast<int>(pieces), [&](int64_t piece, int thread) {
    const int64_t end = (piece + 1) * items / pieces;
    for (int64_t item = piece * items / pieces; item < end; ++item) body(item, thread);
  });
}

class Blocks {
 public:
  Blocks(int64_t particles, Executor& executor) : particles_(particles), executor_(&executor) {}

  int64_t particles() const { return particles_; }
  int size() const { return static_cast<int>(CeilDivide(particles_, kBlockSize)); }
  Executor& executor() const { return *executor_; }

  // Requires no more particles than there were when the users of these blocks were made.
  void Resize(int64_t particles) { particles_ = particles; }

  ParticleBlock operator[](int index) const {
    const int64_t offset = int64_t{index} * kBlockSize;
    const int64_t count = std::min<int64_t>(kBlockSize, Padded(particles_) - offset);
    return {index, offset, static_cast<size_t>(count)};
  }

  // Calls body(block, thread) for each block.
  template <typename Body>
  void ForEach(double work_per_particle, const Body& body) const {
    Spread(*executor_, size(), work_per_particle * particles_,
           [&](int index, int thread) { body((*this)[index], thread); });
  }

 private:
  int64_t particles_;
  Executor* executor_;
};

}  // namespace motes

#endif  // CORE_ENGINE_BLOCKS_H_
