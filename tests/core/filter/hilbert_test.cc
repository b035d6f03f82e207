#include "core/filter/particle/hilbert.h"

#include <cstdint>
#include <map>
#include <vector>

#include "gtest/gtest.h"

namespace motes {
namespace {

TEST(HilbertIndex, VisitsEveryCellByStepsOfOne) {
  constexpr int kBits = 3;
  for (int axes = 1; axes <= 4; ++axes) {
    const uint32_t cells = 1U << (kBits * axes);
    std::map<uint32_t, std::vector<uint32_t>> curve;
    for (uint32_t cell = 0; cell < cells; ++cell) {
      std::vector<uint32_t> point(axes);
      for (int axis = 0; axis < axes; ++axis) point[axis] = cell >> (kBits * axis) & 7;
      std::vector<uint32_t> scratch = point;
      curve[HilbertIndex(scratch, kBits)] = point;
    }
    for (uint32_t index = 1; index < cells; ++index) {
      int distance = 0;
      for (int axis = 0; axis < axes; ++axis)
        distance += std::abs(static_cast<int>(curve.at(index)[axis] - curve.at(index - 1)[axis]));
      ASSERT_EQ(distance, 1) << axes << " axes, at " << index;
    }
  }
}

}  // namespace
}  // namespace motes
