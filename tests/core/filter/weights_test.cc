// Weights, resampling and summaries against plain arithmetic, on every target.
#include "core/filter/particle/weights.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <vector>

#include "core/filter/particle/resampling.h"
#include "core/filter/summary.h"
#include "tests/core/engine/kernels/targets.h"
#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr Resampling kSchemes[] = {Resampling::kSystematic, Resampling::kStratified,
                                   Resampling::kMultinomial, Resampling::kResidual};

struct Weighted {
  explicit Weighted(const std::vector<double>& logs)
      : blocks(logs.size(), executor), weights(blocks), exact(logs.size()) {
    EXPECT_TRUE(weights.Assign(logs));
    const double largest = std::ranges::max(logs);
    long double total = 0;
    for (size_t i = 0; i < logs.size(); ++i) total += exact[i] = std::exp(logs[i] - largest);
    for (double& weight : exact) weight /= total;
    log_mean = largest + std::log(total / logs.size());
  }

  Executor executor;
  Blocks blocks;
  Weights weights;
  std::vector<double> exact;
  double log_mean = 0;
};

// Uneven, far from 0, and with zeros at both ends, here and there, and over whole blocks.
std::vector<double> RaggedLogWeights(int count, std::mt19937& random) {
  std::vector<double> logs(count);
  for (int i = 0; i < count; ++i) {
    const bool dead = i == 0 || i >= count - 2 || random() % 4 == 0 || (i >= 500 && i < 3000);
    logs[i] = dead ? -kInfinity : std::normal_distribution<>(-5000, 1.5)(random);
  }
  logs[count > 1000 ? 3 : count / 2] = -5000;
  return logs;
}

std::vector<int> Offspring(std::span<const int32_t> ancestors, const Weighted& weighted) {
  EXPECT_TRUE(std::ranges::is_sorted(ancestors));
  EXPECT_EQ(ancestors.size(), weighted.exact.size());
  std::vector<int> offspring(ancestors.size());
  for (const int32_t ancestor : ancestors) {
    EXPECT_GT(weighted.exact.at(ancestor), 0) << ancestor;
    ++offspring.at(ancestor);
  }
  return offspring;
}

TEST(Weights, MatchPlainArithmeticWithoutCountingPadding) {
  ForEachTarget([] {
    std::mt19937 random(1);
    for (const int count : {1, 7, 9, 256, 1001, 5000}) {
      const Weighted weighted(RaggedLogWeights(count, random));
      Columns normalized(1, count);
      weighted.weights.Normalize(normalized[0]);
      double squares = 0;
      for (int i = 0; i < Padded(count); ++i) {
        const double exact = i < count ? weighted.exact[i] : 0;
        ASSERT_NEAR(normalized[0][i], exact, 1e-13);
        squares += exact * exact;
      }
      EXPECT_NEAR(weighted.weights.log_mean(), weighted.log_mean, 1e-11);
      EXPECT_NEAR(weighted.weights.ess() * squares, 1, 1e-11);
    }
  });
}

TEST(Resampling, SystematicIsRightForTheExtremeUniforms) {
  ForEachTarget([] {
    std::mt19937 random(2);
    for (int trial = 0; trial < 240; ++trial) {
      const int count = std::array{1, 7, 9, 257, 1001, 6000}[trial % 6];
      const Weighted weighted(RaggedLogWeights(count, random));
      Resampler resampler(Resampling::kSystematic, weighted.blocks);
      for (const double uniform : {0.0, 0.37, std::nextafter(1.0, 0.0)}) {
        const auto offspring =
            Offspring(resampler.ResampleSystematic(weighted.weights, uniform), weighted);
        for (int i = 0; i < count; ++i) {
          ASSERT_LE(std::abs(offspring[i] - count * weighted.exact[i]), 1 + 1e-9);
        }
      }
    }
  });
}

TEST(Resampling, GivesEachParticleItsExpectedOffspring) {
  ForEachTarget([] {
    constexpr int kCount = 300, kRepeats = 4000;
    std::mt19937 random(3);
    const Weighted weighted(RaggedLogWeights(kCount, random));
    for (const Resampling scheme : kSchemes) {
      Resampler resampler(scheme, weighted.blocks);
      std::vector<double> totals(kCount);
      for (int repeat = 0; repeat < kRepeats; ++repeat) {
        const auto offspring =
            Offspring(resampler.Resample(weighted.weights, RandomKey(repeat)), weighted);
        for (int i = 0; i < kCount; ++i) totals[i] += offspring[i];
      }
      for (int i = 0; i < kCount; ++i) {
        // No scheme varies more than a Poisson count does; 3 allows for its skew when small.
        const double expected = kRepeats * kCount * weighted.exact[i];
        ASSERT_NEAR(totals[i], expected, 5 * std::sqrt(expected) + 3) << int(scheme);
      }
    }
  });
}

TEST(Resampling, SchemesHaveTheirOwnVariances) {
  // The middle particle covers the second half of one stratum and the first half of the next.
  const Weighted weighted({std::log(1.5), 0, std::log(1.25), std::log(0.25)});
  const double variances[] = {0, 0.5, 0.75, 0};
  for (const Resampling scheme : kSchemes) {
    Resampler resampler(scheme, weighted.blocks);
    scenario::Average squares;
    for (int repeat = 0; repeat < 20000; ++repeat) {
      const auto ancestors = resampler.Resample(weighted.weights, RandomKey(repeat));
      squares.Add(std::pow(std::ranges::count(ancestors, 1) - 1, 2));
    }
    EXPECT_NEAR(squares.mean(), variances[int(scheme)], 4 * squares.error()) << int(scheme);
  }
}

TEST(Resampling, KeepsEqualWeightsAsTheyAreAndFollowsALoneSurvivor) {
  for (const int count : {1, 3, 49, 1001, 5000}) {
    std::vector<double> lone(count, -kInfinity);
    lone[count / 3] = -700;
    const Weighted equal(std::vector<double>(count, 0.0)), survivor(lone);
    for (const Resampling scheme : kSchemes) {
      Resampler resampler(scheme, equal.blocks);
      EXPECT_EQ(Offspring(resampler.Resample(survivor.weights, RandomKey(1)), survivor)[count / 3],
                count);
      if (scheme == Resampling::kMultinomial) continue;
      EXPECT_EQ(Offspring(resampler.Resample(equal.weights, RandomKey(1)), equal),
                std::vector(count, 1));
    }
  }
}

Summary SummaryOf(const std::vector<double>& values, const std::vector<double>& weights) {
  Summarizer summarizer(values.size());
  Columns column(1, values.size());
  std::ranges::copy(values, column[0]);
  std::ranges::copy(weights, summarizer.weights());
  return summarizer.Summarize(column[0]);
}

void ExpectSummaryMatchesSorting(const std::vector<double>& values,
                                 const std::vector<double>& weights) {
  std::vector<std::pair<double, double>> live;
  for (size_t i = 0; i < values.size(); ++i) {
    if (weights[i] > 0) live.emplace_back(values[i], weights[i]);
  }
  std::ranges::sort(live);
  const Summary summary = SummaryOf(values, weights);
  long double mean = 0, variance = 0, below = 0;
  size_t level = 0;
  for (const auto& [value, weight] : live) {
    mean += value * weight;
    for (below += weight; level < 5 && below >= kQuantileLevels[level]; ++level) {
      EXPECT_EQ(summary.quantiles[level], value) << level;
    }
  }
  if (!std::isfinite(mean)) return;
  for (const auto& [value, weight] : live) variance += (value - mean) * (value - mean) * weight;
  const double tolerance = 1e-12 * (std::abs(mean) + std::sqrt(variance));
  EXPECT_NEAR(summary.mean, mean, tolerance);
  EXPECT_NEAR(summary.sd, std::sqrt(variance), tolerance);
}

TEST(Summary, MatchesSortingForEveryShapeOfValues) {
  ForEachTarget([] {
    std::mt19937 random(4);
    std::normal_distribution<> normal;
    const std::function<double()> shapes[] = {
        [&] { return normal(random); },
        [&] { return 1e9 + normal(random); },
        [&] { return std::exp(20 * normal(random)); },
        [&] { return std::round(2 * normal(random)); },
        [&] { return 1 + 0x1p-52 * (random() % 3); },
        [&] { return random() % 10 == 0 ? kInfinity * normal(random) : normal(random); },
        [] { return 7.0; }};
    for (const auto& shape : shapes) {
      for (const int count : {1, 2, 7, 9, 1001, 20000}) {
        const std::vector<double> weights = Weighted(RaggedLogWeights(count, random)).exact;
        std::vector<double> values(count);
        for (int i = 0; i < count; ++i) values[i] = weights[i] > 0 ? shape() : scenario::kMissing;
        ExpectSummaryMatchesSorting(values, weights);
      }
    }
  });
}

TEST(Summary, TakesTheLowerValueWhereALevelIsMetExactly) {
  std::vector<double> values(40);
  std::iota(values.begin(), values.end(), 1);
  EXPECT_EQ(SummaryOf(values, std::vector(40, 1.0 / 40)).quantiles,
            (std::array{1., 10., 20., 30., 39.}));
}

TEST(Summary, IsUndefinedIfALiveValueIs) {
  const Summary summary = SummaryOf({1, scenario::kMissing, 3}, {0.5, 0.1, 0.4});
  EXPECT_TRUE(std::isnan(summary.mean) && std::isnan(summary.sd) &&
              std::isnan(summary.quantiles[2]));
}

}  // namespace
}  // namespace motes
