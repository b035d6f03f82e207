// The arithmetic, weighing and moving kernels against scalar oracles, on every target.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/kernels/arithmetic.h"
#include "core/engine/kernels/moving.h"
#include "core/engine/kernels/weighing.h"
#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
const std::vector<double> kAwkward = {0,    1,      -1,    3,         49,         0.1,
                                      -2.5, 1e-310, 1e300, kInfinity, -kInfinity, kNaN};

bool Same(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

// Three arguments and a result.
struct Arguments {
  explicit Arguments(std::mt19937& random, bool awkward) {
    for (int column = 0; column < 3; ++column) {
      for (int i = 0; i < kBlockSize; ++i) {
        values[column][i] = awkward ? kAwkward[random() % kAwkward.size()]
                                    : std::uniform_real_distribution<>(-9, 9)(random);
      }
    }
  }
  double At(int column, int i, SharedMask shared) const {
    return values[column][(shared >> column & 1) != 0 ? 0 : i];
  }
  const double* Run(Kernel kernel) {
    kernel(values[0], values[1], values[2], values[3], kBlockSize, nullptr);
    return values[3];
  }

  Columns values{4, kBlockSize};
};

void ExpectExact(Op op, SharedMask shared, std::mt19937& random) {
  for (int trial = 0; trial < 60; ++trial) {
    Arguments in(random, trial % 3 != 0);
    const double* out = in.Run(FindArithmeticKernel(op, shared));
    for (int i = 0; i < kBlockSize; ++i) {
      const double a = in.At(0, i, shared), b = in.At(1, i, shared), c = in.At(2, i, shared);
      const double exact = Apply(op, a, b, c);
      if (std::fpclassify(exact) == FP_SUBNORMAL && std::abs(out[i] - exact) < 1e-322) continue;
      ASSERT_PRED2(Same, out[i], exact) << int(op) << " of " << a << ", " << b << ", " << c;
    }
  }
}

TEST(ArithmeticKernels, AreExactForColumnsAndSharedNumbers) {
  ForEachTarget([] {
    std::mt19937 random(1);
    for (const Op op : {Op::kAbs, Op::kFloor, Op::kSqrt}) ExpectExact(op, 0, random);
    for (const Op op : {Op::kAdd, Op::kSubtract, Op::kMultiply, Op::kDivide, Op::kMin, Op::kMax,
                        Op::kLess, Op::kLessEqual, Op::kEqual}) {
      for (const SharedMask shared : {0, 1, 2}) ExpectExact(op, shared, random);
    }
    for (SharedMask shared = 0; shared < 7; ++shared) ExpectExact(Op::kSelect, shared, random);
  });
}

TEST(ArithmeticKernels, DivideWholeMultiplesToWholeNumbers) {
  ForEachTarget([] {
    Columns x(1, kBlockSize);
    for (int whole = 1; whole < 1000; ++whole) {
      const double divisor = whole;
      for (int i = 0; i < kBlockSize; ++i) x[0][i] = i * divisor;
      FindArithmeticKernel(Op::kDivide, 2)(x[0], &divisor, nullptr, x[0], kBlockSize, nullptr);
      for (int i = 0; i < kBlockSize; ++i) ASSERT_EQ(x[0][i], i) << divisor;
    }
  });
}

void ExpectFused(Op inner, Op outer, bool swapped, SharedMask shared, Arguments& in) {
  const double* out = in.Run(FindFusedKernel(inner, outer, swapped, shared));
  for (int i = 0; i < kBlockSize; ++i) {
    const double first = Apply(inner, in.At(0, i, shared), in.At(1, i, shared));
    const double c = in.At(2, i, shared);
    ASSERT_NEAR(out[i], swapped ? Apply(outer, c, first) : Apply(outer, first, c), 3e-14);
  }
}

TEST(ArithmeticKernels, FuseEveryPair) {
  ForEachTarget([] {
    std::mt19937 random(2);
    Arguments in(random, false);
    const Op ops[] = {Op::kAdd, Op::kSubtract, Op::kMultiply, Op::kDivide};
    for (int pair = 0; pair < 32; ++pair) {
      for (const SharedMask shared : {0, 1, 2, 4, 5, 6}) {
        ExpectFused(ops[pair % 4], ops[pair / 4 % 4], pair >= 16, shared, in);
      }
    }
  });
}

void ExpectWeighs(Term term, SharedMask shared, Arguments in) {
  double* log_weights = in.values[3];
  for (int i = 0; i < kBlockSize; ++i) log_weights[i] = i % 5 == 0 ? -kInfinity : -0.25 * i;
  const std::vector<double> before(log_weights, log_weights + kBlockSize);
  const Weighing got = FindWeighKernel(term, shared)(in.values[0], in.values[1], in.values[2],
                                                     log_weights, log_weights, kBlockSize);
  int64_t invalid = 0;
  for (int i = 0; i < kBlockSize; ++i) {
    const double a = in.At(0, i, shared), b = in.At(1, i, shared), c = in.At(2, i, shared);
    const double added = term == Term::kPlain ? a : (term == Term::kSquare ? a * a : a) * b + c;
    invalid += !(added < kInfinity) && before[i] > -kInfinity;
    if (std::isfinite(added + before[i])) {
      ASSERT_NEAR(log_weights[i], before[i] + added, 1e-13 * (1 + std::abs(added)));
    } else {
      ASSERT_EQ(log_weights[i], -kInfinity);
    }
  }
  EXPECT_EQ(got.invalid, invalid);
  EXPECT_EQ(got.largest, *std::max_element(log_weights, log_weights + kBlockSize));
}

TEST(WeighingKernels, AddTermsAndCountOnlyLiveParticlesAsInvalid) {
  ForEachTarget([] {
    std::mt19937 random(3);
    const auto arguments = [&] {
      Arguments in(random, false);
      for (int i = 1; i < 60; ++i) in.values[0][4 * i] = kAwkward[9 + i % 3];
      return in;
    };
    for (const SharedMask shared : {0, 1}) ExpectWeighs(Term::kPlain, shared, arguments());
    for (const SharedMask shared : {2, 6}) ExpectWeighs(Term::kSquare, shared, arguments());
    for (const SharedMask shared : {0, 1, 2, 4, 5, 6}) {
      ExpectWeighs(Term::kProduct, shared, arguments());
    }
  });
}

TEST(WeighingKernels, RequireARangeThatIncludesItsEnds) {
  ForEachTarget([] {
    const RangeKernels kernels = FindRangeKernels();
    alignas(64) const double values[16] = {0, 1, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, -1, 2, kNaN, 7};
    alignas(64) double logs[16] = {0, 0, 0, 0, 0, 0, 0, 3, 9, 0, 0, -kInfinity};
    EXPECT_TRUE(kernels.all_within(values, 0, 1, 8));
    EXPECT_FALSE(kernels.all_within(values, -kInfinity, kInfinity, 16));
    EXPECT_TRUE(kernels.any_live(values + 8, logs + 8, 8));
    const Weighing got = kernels.require(values, 0, 1, logs, logs, 16);
    EXPECT_EQ(got.invalid, 3);
    EXPECT_EQ(got.largest, 3);
    EXPECT_EQ(std::count(logs, logs + 16, -kInfinity), 4);
    EXPECT_FALSE(kernels.any_live(values + 8, logs + 8, 8));
  });
}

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
    FindMovingKernels().accumulate(terms, 16, x[2], 88);
    for (int i = 0; i < kBlockSize; ++i) {
      ASSERT_EQ(x[2][i], i < 88 ? 1 + 3 * (i + 16) - 2 * (i + 16) * (i + 16) : 1);
    }
  });
}

}  // namespace
}  // namespace motes
