// Lattice draws and the sort, on every target.
#include <gtest/gtest.h>

#include <algorithm>
#include <boost/math/distributions/normal.hpp>
#include <cmath>
#include <numeric>
#include <random>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/kernels/chain.h"
#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/ordering.h"
#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

std::vector<double> Draw(Op op, size_t count, RandomLanes& random) {
  alignas(64) double out[kBlockSize];
  FindSamplerKernel(op)(nullptr, nullptr, nullptr, out, count, &random);
  return {out, out + count};
}

RandomLanes Lattice() {
  RandomLanes random(RandomKey(1));
  random.qmc = QmcScheme::kLattice;
  return random;
}

TEST(Lattice, LeavesNoGapInAColumn) {
  ForEachTarget([] {
    RandomLanes random = Lattice();
    for (size_t count = kMaxLanes; count <= kBlockSize; count += kMaxLanes) {
      for (const QmcScheme qmc : {QmcScheme::kLattice, QmcScheme::kOrderedLattice}) {
        random.qmc = qmc;
        std::vector<double> points = Draw(Op::kUniform, count, random);
        std::ranges::sort(points);
        std::adjacent_difference(points.begin(), points.end(), points.begin());
        // A prime is at most 7 beyond the count. Independent draws leave gaps of log(count) or so.
        EXPECT_LT(std::ranges::max(points) * count, qmc == QmcScheme::kLattice ? 8 : 2) << count;
        EXPECT_LT(std::ranges::count_if(points, [&](double gap) { return gap * count > 2; }), 8);
      }
    }
  });
}

// The cells of a 10 by 10 grid, for one particle's draws in two columns.
TEST(Lattice, GivesEachParticleIndependentUniformDraws) {
  ForEachTarget([] {
    constexpr int kPairs = 20'000;
    RandomLanes random = Lattice();
    for (const int particle : {0, 13, 63}) {
      std::vector<double> cells(100);
      for (int pair = 0; pair < kPairs; ++pair) {
        random.qmc = QmcScheme::kOrderedLattice;
        const int row = static_cast<int>(10 * Draw(Op::kUniform, 64, random)[particle]);
        ++cells.at(10 * row + static_cast<int>(10 * Draw(Op::kUniform, 64, random)[particle]));
      }
      double statistic = 0;
      for (const double cell : cells)
        statistic += std::pow(cell - kPairs / 100.0, 2) / (kPairs / 100.0);
      EXPECT_LT(statistic, 170);  // chi-squared with 99 degrees passes it once in 80,000
    }
  });
}

TEST(Lattice, NormalDrawsAreTheQuantilesOfItsUniformOnes) {
  ForEachTarget([] {
    RandomLanes first = Lattice(), second = Lattice();
    for (int column = 0; column < 2000; ++column) {
      const std::vector<double> uniform = Draw(Op::kUniform, kBlockSize, first);
      const std::vector<double> normal = Draw(Op::kNormal, kBlockSize, second);
      for (int i = 0; i < kBlockSize; ++i) {
        ASSERT_NEAR(normal[i], quantile(boost::math::normal(), uniform[i]), 1e-12) << uniform[i];
      }
    }
  });
}

TEST(Lattice, WideNormalDrawsCarryTheRatioOfTheDensities) {
  ForEachTarget([] {
    RandomLanes first = Lattice(), second = Lattice();
    Columns logs(2, kBlockSize);
    std::fill_n(logs[0], kBlockSize, 5.0);
    BlockWeights weights{.current = logs[0], .own = logs[1]};
    second.weights = &weights;
    const std::vector<double> uniform = Draw(Op::kUniform, kBlockSize, first);
    const std::vector<double> wide = Draw(Op::kNormal, kBlockSize, second);
    const double scale = wide[0] / std::log(uniform[0] / (1 - uniform[0]));
    for (int i = 0; i < kBlockSize; ++i) {
      const double u = uniform[i], density = u * (1 - u) / scale;
      EXPECT_NEAR(wide[i], scale * std::log(u / (1 - u)), 1e-10);
      EXPECT_NEAR(weights.current[i], 5 + std::log(pdf(boost::math::normal(), wide[i]) / density),
                  1e-10);
    }
  });
}

TEST(Order, SortsAnyCountAndLeavesThePaddingLast) {
  ForEachTarget([] {
    std::mt19937 random(1);
    Columns values(1, kBlockSize);
    ColumnsOf<int32_t> order(1, kBlockSize);
    for (int count = 1; count <= kBlockSize; ++count) {
      for (const bool awkward : {false, true}) {
        for (int i = 0; i < kBlockSize; ++i) values[0][i] = 1e12 + random() % 300;
        if (awkward) values[0][random() % count] = count % 2 == 0 ? NAN : -INFINITY;
        FindOrderKernel()(values[0], count, order[0]);
        const auto value = [&](int32_t i) { return values[0][i]; };
        ASSERT_TRUE(awkward || std::ranges::is_sorted(order[0], order[0] + count, {}, value))
            << count;
        std::sort(order[0], order[0] + count);
        for (int i = 0; i < Padded(count); ++i) ASSERT_EQ(order[0][i], i) << count;
      }
    }
  });
}

}  // namespace
}  // namespace motes
