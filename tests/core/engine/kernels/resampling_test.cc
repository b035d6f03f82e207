// The merging of runs against a scalar oracle, on every target.
#include "core/engine/kernels/resampling.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <vector>

#include "tests/core/engine/kernels/targets.h"

namespace motes {
namespace {

void ExpectMerged(std::vector<int32_t> places, const std::vector<double>& weights) {
  std::vector<int32_t> right_places;
  std::vector<double> right_totals;
  for (size_t i = 0; i < places.size(); ++i) {
    if (i == 0 || places[i] != places[i - 1]) {
      right_places.push_back(places[i]);
      right_totals.push_back(0);
    }
    right_totals.back() += weights[i];
  }
  const bool rising = std::ranges::is_sorted(places);
  std::vector<double> totals(places.size());
  const Runs runs = FindResamplingKernels().merge_runs(places.data(), weights.data(), places.size(),
                                                       places.data(), totals.data());
  EXPECT_EQ(runs.rising, rising);
  places.resize(runs.count);
  ASSERT_EQ(places, right_places);
  for (size_t run = 0; run < runs.count; ++run) {
    // Dead particles may hold NaN, so they must not gain weight by rounding.
    ASSERT_NEAR(totals[run], right_totals[run],
                right_totals[run] == 0 ? 0 : weights.size() * 0x1p-52);
  }
}

TEST(ResamplingKernels, MergeRunsOfAnyLengthInPlace) {
  ForEachTarget([] {
    std::mt19937 random(5);
    for (const int count : {0, 1, 2, 7, 8, 9, 16, 17, 31, 1000}) {
      for (const int spread : {1, 2, 10, 300, 1'000'000}) {
        std::vector<int32_t> places(count);
        std::vector<double> weights(count);
        std::ranges::generate(places, [&] { return random() % spread; });
        std::ranges::generate(weights, [&] { return random() % 3 / (2.0 * count); });
        ExpectMerged(places, weights);
        std::ranges::sort(places);
        ExpectMerged(places, weights);
      }
    }
  });
}

TEST(ResamplingKernels, MergeRunsNoticesOneFallAnywhere) {
  ForEachTarget([] {
    constexpr int kCount = 21;
    for (int fall = 1; fall < kCount; ++fall) {
      std::vector<int32_t> places(kCount, 1);
      places[fall] = 0;
      ExpectMerged(places, std::vector(kCount, 1.0 / kCount));
    }
  });
}

}  // namespace
}  // namespace motes
