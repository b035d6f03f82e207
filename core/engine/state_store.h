// The states of all particles, with as much of their past as the model reads.
//
// Each state has a ring of columns, one for each step kept. Resampling moves every column of a
// short ring. A long ring is lazy: only the columns written lately are moved, and the others go
// stale, to be read through each particle's `origin`. Every sqrt(2 depth) steps or so they all
// catch up, so that a resampling moves about that many columns in place of `depth`.
#ifndef CORE_ENGINE_STATE_STORE_H_
#define CORE_ENGINE_STATE_STORE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/blocks.h"
#include "core/engine/columns.h"
#include "core/engine/kernels/moving.h"

namespace motes {

struct Ring {
  int first_column = 0;
  int depth = 1;
  bool lazy = false;
};

inline int CountColumns(std::span<const Ring> rings) {
  return rings.empty() ? 0 : rings.back().first_column + rings.back().depth;
}

// How often the lazy ones of `rings` catch up; 0 if there is none.
int CatchUpSteps(std::span<const Ring> rings);

class StateStore {
 public:
  // `rings`, one for each state and laid end to end, must outlive the store.
  StateStore(std::span<const Ring> rings, int64_t particles, int carried = 0);

  // Steps count from 0, the initial time. Requires -depth < step.
  double* Column(int state, int64_t step) { return columns_[Place(rings_[state], step)]; }

  // A column that follows the particles but is no state, such as a parameter of their own. It never
  // changes its address. BeginMove moves it at once, and Clear, Permute and Save leave it out.
  double* Carried(int column) { return carried_[column]; }

  // Whether a lazy ring's column is stale: particle i's value is then at origins()[i].
  bool Stale(int64_t step) const { return step < oldest_fresh_; }
  // Changes whenever the stale columns do, other than by being written over.
  int64_t stale_version() const { return stale_version_; }
  // The steps for which they stay as they are, at least.
  int catch_up_steps() const { return catch_up_steps_; }
  const int32_t* origins() const { return origins_[origin_side_]; }

  // To go back to all zeros: Restart, then Clear every block.
  void Restart() { MakeFresh(0); }
  void Clear(const ParticleBlock& block);

  // To give particle i the states of ancestors[i]: BeginMove, then Move every block. A block's
  // fresh columns may be used as soon as it has moved, and stale ones when all blocks have.
  // If the number of particles is `resized`, the stale columns catch up.
  void BeginMove(const int32_t* ancestors, int64_t newest_step, bool resized = false);
  void Move(const ParticleBlock& block);

  // Gives particle i of a block the states of its particle order[i]. Requires that no ring is lazy.
  void Permute(const ParticleBlock& block, const int32_t* order);
  // The same for `count` values that the caller holds.
  void Permute(double* values, const int32_t* order, size_t count) const;

  std::vector<double> Save() const;
  // False if `saved` is not from a store like this.
  bool Restore(std::span<const double> saved);

 private:
  struct Transfer {
    const double* from = nullptr;
    double* to = nullptr;
  };

  static int Place(const Ring& ring, int64_t step) {
    return ring.first_column + (ring.depth == 1 ? 0 : (step + ring.depth) % ring.depth);
  }
  bool lazy() const { return catch_up_steps_ > 0; }
  void MakeFresh(int64_t oldest_step) {
    oldest_fresh_ = oldest_step;
    ++stale_version_;
  }
  Transfer Swap(int column);

  std::span<const Ring> rings_;
  int64_t length_;  // of a column
  MovingKernels kernels_ = FindMovingKernels();
  Columns storage_;
  std::vector<double*> columns_;
  std::vector<double*> spares_;  // where each column moves to
  int carried_count_;
  Columns carried_;  // and a spare after them

  int catch_up_steps_ = 0;
  int64_t oldest_fresh_ = 0;
  int64_t stale_version_ = 0;
  ColumnsOf<int32_t> origins_;
  int origin_side_ = 0;

  // The move under way.
  const int32_t* ancestors_ = nullptr;
  bool catching_up_ = false;
  std::vector<Transfer> fresh_;
  std::vector<Transfer> stale_;
};

}  // namespace motes

#endif  // CORE_ENGINE_STATE_STORE_H_
