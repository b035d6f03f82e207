// The moving kernels against scalar oracles, on every target.
#include "core/engine/kernels/moving.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/kernels/kernel.h"
#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

TEST(MovingKernels, GatherNearAndFarIndicesInAnyOrder) {
  ForEachTarget([] {
    constexpr int kLength = 4000;
    std::mt19937 random(4);
    Columns from(1, kLength), out(1, kBlockSize);
    ColumnsOf<int32_t> indices(1, kBlockSize);
    for (int i = 0; i < kLength; ++i) from[0][i] = 0.5 * i;
    for (const int spread : {1, 30, 256, 500, 1000, kLength}) {
      for (const bool sorted : {true, false}) {
        std::generate_n(indices[0], kBlockSize, [&] { return kLength - 1 - random() % spread; });
        if (sorted) std::sort(indices[0], indices[0] + kBlockSize);
        FindMovingKernels().gather(from[0], indices[0], out[0], kBlockSize);
        for (int i = 0; i < kBlockSize; ++i) ASSERT_EQ(out[0][i], 0.5 * indices[0][i]);
      }
    }
  });
}

TEST(MovingKernels, AccumulateScaledColumns) {
  ForEachTarget([] {
    Columns x(3, kBlockSize);
    for (int i = 0; i < kBlockSize; ++i) x[0][i] = i, x[1][i] = i * i, x[2][i] = 1;
    const std::vector<ScaledColumn> terms = {{x[0], 3}, {x[1], -2}};
    FindMovingKernels().accumulate(terms, 16, x[2], x[2], 88);
    for (int i = 0; i < kBlockSize; ++i) {
      ASSERT_EQ(x[2][i], i < 88 ? 1 + 3 * (i + 16) - 2 * (i + 16) * (i + 16) : 1);
    }
  });
}

}  // namespace
}  // namespace motes
