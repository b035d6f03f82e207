#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <vector>

#include "core/engine/kernels/kernel.h"
#include "tests/core/engine/kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tests/core/engine/kernels/math_test.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {
double WeightOf(double log_weight) { return hn::GetLane(ExpOfNonPositive(Splat(log_weight))); }
}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {

HWY_EXPORT(WeightOf);

namespace {

constexpr double kInf = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

struct Arguments {
  double a = 1;
  double b = 1;
};

// Runs the kernel in place, which is the harder case for it.
std::vector<double> Compute(Op op, const std::vector<Arguments>& arguments) {
  std::vector<double> results;
  for (size_t first = 0; first < arguments.size(); first += kBlockSize) {
    const size_t count = std::min<size_t>(kBlockSize, arguments.size() - first);
    alignas(64) double a[kBlockSize] = {};
    alignas(64) double b[kBlockSize] = {};
    for (size_t i = 0; i < count; ++i) {
      a[i] = arguments[first + i].a;
      b[i] = arguments[first + i].b;
    }
    const bool binary = op == Op::kPower || op == Op::kModulo;
    FindMathKernel(op)(a, binary ? b : nullptr, nullptr, a, kBlockSize, nullptr);
    results.insert(results.end(), a, a + count);
  }
  return results;
}

// Infinite unless NaNs, infinities and the signs of zeros agree.
double UlpsApart(double actual, double expected) {
  if (std::isnan(expected) || std::isnan(actual)) {
    return std::isnan(expected) && std::isnan(actual) ? 0 : kInf;
  }
  if (std::signbit(actual) != std::signbit(expected)) return kInf;
  if (actual == expected) return 0;
  if (std::isinf(expected)) return kInf;
  return std::abs(actual - expected) /
         (std::nextafter(std::abs(expected), kInf) - std::abs(expected));
}

void ExpectWithinUlps(Op op, double ulps, const std::vector<Arguments>& arguments) {
  ForEachTarget([&] {
    const std::vector<double> results = Compute(op, arguments);
    for (size_t i = 0; i < arguments.size(); ++i) {
      const auto [a, b] = arguments[i];
      const double expected = Apply(op, a, b);
      ASSERT_LE(UlpsApart(results[i], expected), ulps)
          << "at " << testing::PrintToString(a) << ", " << testing::PrintToString(b) << ": "
          << results[i] << " for " << expected;
    }
  });
}

std::vector<double> SpecialValues() {
  std::vector<double> values;
  for (const double x : {0.0,    5e-324,
                         1e-310, 0x1p-1022,
                         1e-200, 0x1p-53,
                         0.25,   0.5,
                         1.0,    1.5,
                         2.0,    2.5,
                         3.0,    9.5,
                         10.0,   708.0,
                         709.7,  709.8,
                         745.0,  746.0,
                         1e6,    0x1p52,
                         0x1p53, 1e22,
                         1e300,  std::numeric_limits<double>::max(),
                         kInf,   kNan}) {
    for (const double near : {x, std::nextafter(x, 0), std::nextafter(x, kInf)}) {
      values.insert(values.end(), {near, -near});
    }
  }
  return values;
}

class MathKernelTest : public testing::Test {
 protected:
  double Between(double low, double high) { return low + (high - low) * random_.Uniform(); }
  double Signed(double x) { return random_.Uniform() < 0.5 ? -x : x; }
  double AnyMagnitude() { return Signed(std::exp2(Between(-1074, 1024))); }

  void Add(const std::function<Arguments()>& draw) {
    for (int i = 0; i < 20000; ++i) arguments_.push_back(draw());
  }

  // Special values, every magnitude, and dense points at several scales around -1, 0, 1 and 2.
  void AddEverywhere() {
    for (const double x : SpecialValues()) arguments_.push_back({x});
    Add([&] { return Arguments{AnyMagnitude()}; });
    for (const double scale : {0.3, 3.0, 30.0, 750.0}) {
      Add([&] { return Arguments{Between(-scale, scale)}; });
    }
    for (const double center : {-1, 0, 1, 2}) {
      Add([&] { return Arguments{center + Signed(std::exp2(Between(-54, 0)))}; });
    }
  }

  void AddSpecialPairs() {
    const std::vector<double> values = SpecialValues();
    for (const double a : values) {
      for (const double b : values) arguments_.push_back({a, b});
    }
  }

  RandomStream random_{RandomKey(1)};
  std::vector<Arguments> arguments_;
};

TEST_F(MathKernelTest, ExponentialsAndLogarithms) {
  AddEverywhere();
  ExpectWithinUlps(Op::kExp, 2, arguments_);
  ExpectWithinUlps(Op::kLog, 2, arguments_);
  ExpectWithinUlps(Op::kLog1p, 2, arguments_);
  ExpectWithinUlps(Op::kExpm1, 4, arguments_);
  ExpectWithinUlps(Op::kTanh, 4, arguments_);
}

TEST_F(MathKernelTest, SinAndCosEvenAtTheirZeros) {
  AddEverywhere();
  Add([&] { return Arguments{Between(-2e6, 2e6)}; });
  Add([&] { return Arguments{std::floor(Between(-7e5, 7e5)) * std::numbers::pi / 2}; });
  ExpectWithinUlps(Op::kSin, 3, arguments_);
  ExpectWithinUlps(Op::kCos, 3, arguments_);
}

// Around 1.5 the result is the difference of two terms three times its size.
TEST_F(MathKernelTest, LogGamma) {
  AddEverywhere();
  for (int n = 1; n < 200; ++n) arguments_.push_back({n / 2.0});
  ExpectWithinUlps(Op::kLogGamma, 8, arguments_);
}

TEST_F(MathKernelTest, Power) {
  AddSpecialPairs();
  Add([&] { return Arguments{Between(0, 10), Between(-10, 10)}; });
  Add([&] { return Arguments{Between(-10, 10), std::floor(Between(-300, 300))}; });
  Add([&] { return Arguments{AnyMagnitude(), Between(-1.1, 1.1)}; });
  Add([&] { return Arguments{Between(0.7, 1.42), Between(-2100, 2100)}; });
  Add([&] { return Arguments{1 + Between(-1e-9, 1e-9), Between(-7e11, 7e11)}; });
  ExpectWithinUlps(Op::kPower, 1, arguments_);
}

TEST_F(MathKernelTest, PowersThatADoubleHoldsAreExact) {
  for (int base = -200; base <= 200; ++base) {
    for (int power = 0; std::pow(std::abs(base), power) < 0x1p53 && power < 60; ++power) {
      arguments_.push_back({1.0 * base, 1.0 * power});
    }
    arguments_.push_back({1.0 * base * base, 0.5});
    arguments_.push_back({1.0 * base * base, 1.5});
    arguments_.push_back({2, 1.0 * base});
  }
  ExpectWithinUlps(Op::kPower, 0, arguments_);
}

TEST_F(MathKernelTest, ModuloIsExact) {
  AddSpecialPairs();
  Add([&] { return Arguments{AnyMagnitude(), AnyMagnitude()}; });
  Add([&] { return Arguments{Signed(std::exp2(Between(-60, 60))), Between(-10, 10)}; });
  Add([&] { return Arguments{std::floor(Between(-99, 99)), std::floor(Between(-9, 9))}; });
  Add([&] { return Arguments{0.1 * std::floor(Between(-999, 999)), Signed(0.1)}; });
  ExpectWithinUlps(Op::kModulo, 0, arguments_);
}

TEST_F(MathKernelTest, OtherOperationsHaveNone) {
  EXPECT_EQ(FindMathKernel(Op::kAdd), nullptr);
  EXPECT_EQ(FindMathKernel(Op::kNormal), nullptr);
}

TEST_F(MathKernelTest, WeightsAreAccurateAndNeverSubnormal) {
  ForEachTarget([&] {
    const auto weight = HWY_DYNAMIC_DISPATCH(WeightOf);
    EXPECT_EQ(weight(0), 1);
    for (const double x : {-708.01, -745.0, -1e300, -kInf, kNan}) EXPECT_EQ(weight(x), 0) << x;
    EXPECT_TRUE(std::isnormal(weight(-708)));
    for (int i = 0; i < 20000; ++i) {
      const double x = -708 * std::pow(random_.Uniform(), 4);
      ASSERT_NEAR(weight(x) / std::exp(x), 1, 1e-14 - 1e-16 * x) << x;
    }
  });
}

}  // namespace
}  // namespace motes
#endif
