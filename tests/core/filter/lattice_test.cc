// The lattice filter keeps the bootstrap filter's mean, with less of its variance.
#include <cmath>
#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/engine/kernels/targets.h"
#include "tests/core/filter/scenario.h"

namespace motes::scenario {
namespace {

const std::vector<double> kYs = {0.8, 1.9, kMissing, -0.7, -2.6, -0.9};

// One process, written so as to take each way through the filter.
const std::vector<std::string> kSteps = {
    "x[t] ~ normal(0.8 * x[t-1], 1)", "x[t] ~ normal(0.8 * x[t-1], 1); other[t] = -x[t]",
    "x[t] ~ normal(0.8 * x[t-1] + 0 * other[t-1], 1); other[t] ~ normal(0, 1)",
    "let z[4] ~ normal(0, 0.5); x[t] = 0.8 * x[t-1] + sum(z)",
    "let u ~ uniform(0, 1); x[t] = 0.8 * x[t-1] + quantile(normal(0, 1), u)"};

std::shared_ptr<const BoundModel> Process(const std::string& step) {
  return Bind("initial { x ~ normal(0, 1); other = 0 }\ntransition { " + step +
                  " }\nobservation { y ~ normal(x, 1) }",
              {{{"y", kYs}}});
}

Kalman Exact() {
  Kalman kalman = {.variance = 1};
  for (const double y : kYs) {
    kalman.Predict(0.8, 1);
    kalman.Update(y, 1, 1);
  }
  return kalman;
}

TEST(LatticeFilter, IsUnbiasedForAnyParticlesThresholdAndTarget) {
  ForEachTarget([] {
    for (const std::string& step : kSteps) {
      const auto bound = Process(step);
      for (const auto& [particles, threshold] :
           {std::pair{3, 1.0}, {13, 0.0}, {32, 0.8}, {300, 0.5}}) {
        const FilterOptions options = {
            .particles = particles, .ess_threshold = threshold, .qmc = QmcScheme::kLattice};
        const Average ratios =
            LikelihoodRatios(*bound, options, Exact().log_likelihood, 120'000 / particles);
        EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error()) << step << ", " << particles;
        EXPECT_LT(ratios.error(), 0.03);
      }
    }
  });
}

TEST(LatticeFilter, IsUnbiasedForCountsAndInvalidParticles) {
  // Thinned Poisson arrivals; the half of the particles whose rate is negative are invalid.
  const auto bound = Bind(R"(initial { n = 0 }
    transition {
      let sign ~ normal(0, 1)
      let come ~ poisson(if sign > 0 then 3 else -1)
      n[t] ~ binomial(come + 0 * n[t-1], 0.5)
    }
    observation { y ~ binomial(n, 0.8) })",
                          {{{"y", {1, 0, 3}}}});
  const double exact = -3 * 1.2 + 4 * std::log(1.2) - std::log(6) + 3 * std::log(0.5);
  const Average ratios =
      LikelihoodRatios(*bound, {.particles = 40, .qmc = QmcScheme::kLattice}, exact, 20'000);
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
}

TEST(LatticeFilter, HasATenthOfTheVarianceOnOneState) {
  const auto error = [](FilterOptions options) {
    options.particles = 128;
    return LikelihoodRatios(*Process(kSteps[1]), options, Exact().log_likelihood, 2000).error();
  };
  EXPECT_LT(std::pow(error(kLatticeFilter) / error({}), 2), 0.1);
}

TEST(LatticeFilter, SortsEveryStateWithItsWeight) {
  const auto bound = Process(kSteps[1]);
  Average mean, sd;
  for (int seed = 0; seed < 40; ++seed) {
    Filtered filtered = RunFilter(*bound, {.particles = 20'000, .qmc = QmcScheme::kLattice},
                                  {.key = RandomKey(seed)});
    mean.Add(-filtered.reported["other"].back().mean);
    sd.Add(filtered.reported["other"].back().sd);
  }
  EXPECT_NEAR(mean.mean(), Exact().mean, 4 * mean.error());
  EXPECT_NEAR(sd.mean(), std::sqrt(Exact().variance), 4 * sd.error());
}

TEST(LatticeFilter, GivesTheSameBitsAcrossThreadsAndRestarts) {
  const auto bound = Process(kSteps[0]);
  const FilterOptions options = {.particles = 100'001, .qmc = QmcScheme::kLattice};
  Threads threads(3);
  auto filter = std::make_unique<ParticleFilter>(*bound, options, threads);
  for (filter->Start({}); filter->Advance().ok() && !filter->done();) {
    const FilterSnapshot snapshot = filter->Save();
    filter = std::make_unique<ParticleFilter>(*bound, options, threads);
    ASSERT_TRUE(filter->Resume({}, snapshot).ok());
  }
  EXPECT_EQ(filter->log_likelihood(), RunFilter(*bound, options).log_likelihood);
}

}  // namespace
}  // namespace motes::scenario
