// What makes the vector targets interchangeable.
#include "tests/core/engine/kernels/targets.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <bit>
#include <cmath>
#include <set>
#include <string>

#include "core/engine/kernels/fused.h"
#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/vector_target.h"
#include "tests/core/engine/kernels/every_kernel.h"

namespace motes {
namespace {

TEST(Targets, EveryKernelGivesTheSameBitsOnEach) { ExpectSameBitsOnEveryTarget(DigestEveryKernel); }

TEST(Targets, EachLaneOfAColumnIsTheScalarGeneratorOfThatLane) {
  ForEachTarget([] {
    const RandomKey key(5);
    RandomLanes lanes(key);
    alignas(64) double out[kBlockSize];
    FindSamplerKernel(Op::kUniform)(nullptr, nullptr, nullptr, out, kBlockSize, &lanes);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      RandomStream stream(key.With(lane));
      for (int i = lane; i < kBlockSize; i += kMaxLanes) {
        ASSERT_EQ(out[i], (stream() % (uint64_t{1} << 52) + 0.5) * 0x1p-52) << i;
      }
    }
  });
}

TEST(Targets, EachCanBeChosenByItsName) {
  std::set<std::string> names;
  ForEachTarget([&] { names.insert(VectorTarget()); });
  EXPECT_THAT(names, testing::IsSubsetOf({"avx512", "avx2", "neon", "scalar"}));
  std::set<Kernel> kernels;
  for (const std::string& name : names) {
    ASSERT_TRUE(SetVectorTarget(name).ok());
    EXPECT_EQ(VectorTarget(), name);
    kernels.insert(FindSamplerKernel(Op::kNormal));
  }
  EXPECT_EQ(kernels.size(), hwy::SupportedAndGeneratedTargets().size());
  EXPECT_THAT(std::string(SetVectorTarget("mmx").message()), testing::HasSubstr("it has "));
}

// Short mantissas make ties, and an addend near the negated product makes cancellation.
TEST(FusedMultiplyAdd, RoundsAsTheStandardLibraryDoes) {
  RandomStream random{RandomKey(1)};
  const auto number = [&](int exponents) {
    if (random() % 50 == 0) return std::array{0.0, -0.0, HUGE_VAL, -HUGE_VAL}[random() % 4];
    const double fraction = std::ldexp(static_cast<int64_t>(random()) >> (11 + random() % 52), -52);
    return std::ldexp(random() % 2 == 0 ? fraction : 1 + fraction,
                      static_cast<int>(random() % (2 * exponents + 1)) - exponents);
  };
  for (int trial = 0; trial < 4'000'000; ++trial) {
    const int exponents = std::array{1, 60, 520, 1060}[trial % 4];
    const double a = number(exponents), b = number(exponents);
    const double c =
        number(exponents) * (trial % 5 == 0 ? 0x1p-53 : 1) - (trial % 3 == 0 ? a * b : 0);
    const double found = FusedMultiplyAdd(a, b, c), exact = std::fma(a, b, c);
    if (std::isnan(found) && std::isnan(exact)) continue;
    ASSERT_EQ(std::bit_cast<uint64_t>(found), std::bit_cast<uint64_t>(exact))
        << std::hexfloat << a << " " << b << " " << c;
  }
}

}  // namespace
}  // namespace motes
