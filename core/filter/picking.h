// Picks among weighted points, for the methods that work outside a Population. Weights are at least
// 0, and not all 0; a point of weight zero is never picked.
#ifndef CORE_FILTER_PICKING_H_
#define CORE_FILTER_PICKING_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/random.h"

namespace motes {

// Systematic resampling: fills `places` in increasing order, from one uniform draw.
void PickEvenly(std::span<const double> weights, double uniform, std::span<int32_t> places);

int32_t PickOne(std::span<const double> weights, double uniform);

// Independent picks in constant time, by the alias method (Vose 1991).
class AliasTable {
 public:
  void Assign(std::span<const double> weights);

  int32_t Pick(RandomStream& random) const {
    const uint64_t bits = random();
    const auto place = static_cast<int32_t>(((bits >> 32) * cells_.size()) >> 32);
    const Cell& cell = cells_[place];
    return static_cast<uint32_t>(bits) * 0x1p-32 < cell.share ? place : cell.alias;
  }

 private:
  struct Cell {
    double share = 0;
    int32_t alias = 0;
  };

  std::vector<Cell> cells_;
  std::vector<int32_t> poor_, rich_;
};

}  // namespace motes

#endif  // CORE_FILTER_PICKING_H_
