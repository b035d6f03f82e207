// Filters whose number of particles changes from row to row.
#include "core/filter/allocation.h"

#include <gtest/gtest.h>

#include <cmath>
#include <string>
#include <vector>

#include "core/smooth/paths.h"
#include "tests/core/filter/scenario.h"

namespace motes::scenario {
namespace {

constexpr char kWalk[] = R"(
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(0.8 * x[t-1], 0.5) }
    observation { y ~ normal(x, 0.7) })";
// Its old values are moved only now and then.
constexpr char kLongMemory[] = R"(
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(0.3 * x[t-13] + sum(0.03 * x[t-u] for u in 1:20), 0.5) }
    observation { y ~ normal(x, 0.7) })";
constexpr int kRows = 30;

class AllocationTest : public testing::TestWithParam<std::pair<const char*, const char*>> {
 protected:
  AllocationTest() {
    Data data;
    for (int row = 0; row < kRows; ++row) {
      data.columns["y"].push_back(std::sin(0.7 * row));
      // It starts small, and goes both ways across the ends of the blocks.
      allocation_.push_back(row % 7 < 2 ? 0.05 : row % 7 == 4 ? 1 : 0.45);
    }
    bound_ = Bind(GetParam().second, data);
  }

  std::shared_ptr<const FilterMethod> Method(const std::string& name) const {
    const FilterKind& kind = *FindFilterKind(name);
    return FilterMethod::Create(kind, bound_, kind.defaults).value();
  }

  std::shared_ptr<const BoundModel> bound_;
  std::vector<double> allocation_;
  Executor executor_;
};

TEST_P(AllocationTest, TheLikelihoodIsUnbiased) {
  const double exact = Method("kalman")->Make(1, executor_)->Run({}).value();
  const auto filter = Method(GetParam().first)->Make(PeakParticles(300, allocation_), executor_);
  Average ratios;
  for (int i = 0; i < 4000; ++i)
    ratios.Add(
        std::exp(filter->Run({.key = RandomKey(i), .allocation = allocation_}).value() - exact));
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  EXPECT_LT(ratios.error(), 0.02);
}

TEST_P(AllocationTest, ReplayedPathsWeighedByTheirLikelihoodsAreSmoothed) {
  const auto method = Method(GetParam().first), kalman = Method("kalman");
  const auto filter = method->Make(PeakParticles(300, allocation_), executor_);
  const double exact = kalman->Make(1, executor_)->Run({}).value();
  std::vector<Replay> replays(2000);
  for (uint64_t i = 0; i < replays.size(); ++i) {
    replays[i].seeds = {i};
    replays[i].particles = 300;
    replays[i].allocation = allocation_;
    replays[i].log_likelihoods = {
        filter->Run({.key = RandomKey(i), .allocation = allocation_}).value()};
  }
  const std::vector<int> x = {0};
  ReplayedPaths drawn = DrawPaths(*method, replays, x, RandomKey(1), executor_).value();
  EXPECT_EQ(drawn.recovered, 0);
  std::vector<Replay> exactly = replays;
  for (Replay& replay : exactly) replay.allocation.clear();
  ReplayedPaths wanted = DrawPaths(*kalman, exactly, x, RandomKey(2), executor_).value();
  for (int row = 0; row < kRows; ++row) {
    Average differences;
    for (size_t i = 0; i < replays.size(); ++i) {
      const double weight = std::exp(replays[i].log_likelihoods[0] - exact);
      differences.Add(weight * drawn.paths.At(row, 0)[i] - wanted.paths.At(row, 0)[i]);
    }
    EXPECT_NEAR(differences.mean(), 0, 4.5 * differences.error()) << row;
  }
}

INSTANTIATE_TEST_SUITE_P(Filters, AllocationTest,
                         testing::Values(std::pair("bootstrap", kWalk), std::pair("lattice", kWalk),
                                         std::pair("bootstrap", kLongMemory),
                                         std::pair("lattice", kLongMemory)),
                         [](const auto& info) {
                           return info.param.first + std::to_string(info.index);
                         });

TEST(Allocate, GivesMostToTheNoisiestRowAndLowersTheVariance) {
  std::vector<double> noises(100, 0.01);
  noises[60] = 5;
  const std::vector<double> allocation = Allocate(noises, 16);
  EXPECT_EQ(allocation[60], 1);
  EXPECT_LT(allocation[10], 0.2);
  EXPECT_LT(RelativeVariance(noises, allocation), 0.5);
  EXPECT_LE(PeakParticles(1600, allocation), 16 * 1600);
}

}  // namespace
}  // namespace motes::scenario
