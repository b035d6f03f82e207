#include "core/engine/state_store.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace motes {

int CatchUpSteps(std::span<const Ring> rings) {
  int steps = 0;
  for (const Ring& ring : rings) {
    if (ring.lazy) steps = std::max<int>(steps, std::sqrt(2 * ring.depth));
  }
  return steps;
}

StateStore::StateStore(std::span<const Ring> rings, int64_t particles, int carried)
    : rings_(rings),
      length_(Padded(particles)),
      carried_count_(carried),
      carried_(carried > 0 ? carried + 1 : 0, length_),
      catch_up_steps_(CatchUpSteps(rings)) {
  const int count = CountColumns(rings);
  storage_ = Columns(2 * count, length_);
  for (int column = 0; column < count; ++column) {
    columns_.push_back(storage_[column]);
    spares_.push_back(storage_[count + column]);
  }
  origins_ = ColumnsOf<int32_t>(lazy() ? 2 : 0, length_);
}

void StateStore::Clear(const ParticleBlock& block) {
  for (double* column : columns_) std::fill_n(column + block.offset, block.count, 0.0);
  if (!lazy()) return;
  int32_t* origins = origins_[origin_side_] + block.offset;
  std::iota(origins, origins + block.count, block.offset);
}

StateStore::Transfer StateStore::Swap(int column) {
  std::swap(columns_[column], spares_[column]);
  return {spares_[column], columns_[column]};
}

void StateStore::BeginMove(const int32_t* ancestors, int64_t newest_step, bool resized) {
  for (int column = 0; column < carried_count_; ++column) {
    kernels_.gather(carried_[column], ancestors, carried_[carried_count_], length_);
    std::copy_n(carried_[carried_count_], length_, carried_[column]);
  }
  ancestors_ = ancestors;
  catching_up_ = resized || newest_step - oldest_fresh_ >= catch_up_steps_;
  fresh_.clear();
  stale_.clear();
  for (const Ring& ring : rings_) {
    for (int64_t step = newest_step; step > newest_step - ring.depth; --step) {
      const bool stale = ring.lazy && Stale(step);
      if (stale && !catching_up_) break;
      (stale ? stale_ : fresh_).push_back(Swap(Place(ring, step)));
    }
  }
  if (catching_up_) MakeFresh(newest_step);
  if (lazy()) origin_side_ = 1 - origin_side_;
}

void StateStore::Move(const ParticleBlock& block) {
  const int32_t* ancestors = ancestors_ + block.offset;
  for (const auto [from, to] : fresh_) {
    kernels_.gather(from, ancestors, to + block.offset, block.count);
  }
  if (!lazy()) return;
  const int32_t* old_origins = origins_[1 - origin_side_];
  int32_t* origins = origins_[origin_side_] + block.offset;
  for (size_t i = 0; i < block.count; ++i) origins[i] = old_origins[ancestors[i]];
  if (!catching_up_) return;
  for (const auto [from, to] : stale_)
    kernels_.gather(from, origins, to + block.offset, block.count);
  std::iota(origins, origins + block.count, block.offset);
}

void StateStore::Permute(const ParticleBlock& block, const int32_t* order) {
  for (double* column : columns_) Permute(column + block.offset, order, block.count);
}

void StateStore::Permute(double* values, const int32_t* order, size_t count) const {
  kernels_.permute(values, order, count);
}

std::vector<double> StateStore::Save() const {
  std::vector<double> saved;
  for (const double* column : columns_) saved.insert(saved.end(), column, column + length_);
  if (!lazy()) return saved;
  saved.insert(saved.end(), origins(), origins() + length_);
  saved.push_back(static_cast<double>(oldest_fresh_));
  return saved;
}

bool StateStore::Restore(std::span<const double> saved) {
  if (saved.size() != columns_.size() * length_ + (lazy() ? length_ + 1 : 0)) return false;
  for (double* column : columns_) {
    std::copy_n(saved.begin(), length_, column);
    saved = saved.subspan(length_);
  }
  if (!lazy()) return true;
  const auto in_range = [&](double origin) { return origin >= 0 && origin < length_; };
  if (!std::ranges::all_of(saved.first(length_), in_range)) return false;
  std::copy_n(saved.begin(), length_, origins_[origin_side_]);
  MakeFresh(static_cast<int64_t>(saved.back()));
  return true;
}

}  // namespace motes
