// The methods that hook into the particle loop, against closed forms.
#include <cmath>
#include <memory>
#include <vector>

#include "core/infer/joint/path_filter.h"
#include "core/infer/smc/swarm.h"
#include "gtest/gtest.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

// Each x is m + normal(0, 1), whatever came before, since its lags cancel. They are long enough for
// a lazy ring, and any that did not follow its particle would no longer cancel.
constexpr char kLagged[] = R"(group g
param m ~ normal(0, 1)
initial { x = 0; z = 0 }
transition {
  x[t] ~ normal(m + x[t-15] + m * z[t-15] + z[t-15] * (1 - m), 1)
  z[t] = -x[t]
}
observation { y ~ normal(x, 1) })";

class OwnParameters : public testing::Test {
 protected:
  static Data TwoGroups() {
    Data data = {.group_starts = {20}};
    for (int row = 0; row < 40; ++row) {
      data.columns["y"].push_back(0.5 + std::sin(row));
      data.times.push_back(row % 20 + 1);
    }
    return data;
  }

  std::unique_ptr<Swarm> FromPrior(int64_t particles, uint64_t seed, Executor& executor) {
    auto swarm = std::make_unique<Swarm>(plan_, particles, 0, executor);
    swarm->Start(RandomKey(seed));
    RandomStream random(RandomKey(seed).With(9));
    for (int64_t i = 0; i < particles; ++i) swarm->positions()[0][i] = random.Normal();
    swarm->Constrain();
    return swarm;
  }

  static double Advance(Swarm& swarm, int rows) {
    double log_evidence = 0;
    for (int row = 0; row < rows; ++row) log_evidence += swarm.Advance().value();
    return log_evidence;
  }

  const Posterior posterior_ = PosteriorOf(kLagged, TwoGroups());
  const SwarmPlan plan_{posterior_,
                        BoundModel::Create(posterior_.model, posterior_.series).value()};
  Executor executor_;
};

TEST_F(OwnParameters, FollowTheirParticlesThroughLagsAndGroups) {
  ASSERT_TRUE(plan_.followed->plan().rings[0].lazy);
  Kalman m = {.variance = 1};
  for (const double y : posterior_.series->columns[0].values) m.Update(y, 1, 2);
  Average evidence, weighted_mean;
  for (int seed = 0; seed < 100; ++seed) {
    const std::unique_ptr<Swarm> swarm = FromPrior(1000, seed, executor_);
    const double ratio = std::exp(Advance(*swarm, 40) - m.log_likelihood);
    evidence.Add(ratio);
    weighted_mean.Add(ratio * swarm->Mean()[0]);
  }
  EXPECT_NEAR(evidence.mean(), 1, 4 * evidence.error());
  EXPECT_NEAR(weighted_mean.mean(), m.mean, 4 * weighted_mean.error());
  EXPECT_LT(evidence.error(), 0.05);
}

TEST_F(OwnParameters, GoOnFromASavedSwarmAndOnAnyThreads) {
  constexpr int64_t kParticles = 30'001;
  const std::unique_ptr<Swarm> whole = FromPrior(kParticles, 1, executor_);
  Advance(*whole, 17);
  Threads threads(3);
  Swarm resumed(plan_, kParticles, 0, threads);
  resumed.Start(RandomKey(1));
  ASSERT_TRUE(resumed.Restore(17, whole->Save()).ok());
  EXPECT_NEAR(Advance(resumed, 23), Advance(*whole, 23), 1e-9);
  EXPECT_NEAR(resumed.Mean()[0], whole->Mean()[0], 1e-9);
  EXPECT_EQ(resumed.Restore(17, std::vector<double>(5)).code(), absl::StatusCode::kDataLoss);
}

// A random walk from 0, seen after its third and fifth steps.
class PathsWithGaps : public testing::Test {
 protected:
  // The covariance of the two observations is ((4, 3), (3, 6)), and its inverse times them is
  // (1, -1 / 3).
  static double SmoothedMean(int point) { return std::min(point, 3) - point / 3.0; }

  const Posterior posterior_ = PosteriorOf(R"(time t
param s ~ exponential(rate = 1)
initial(at = 0) { x = 0 }
transition { x[t] ~ normal(x[t-1], s) }
observation { y ~ normal(x, 1) })",
                                           {{{"y", {3, 1}}}, {3, 5}});
  const std::shared_ptr<const JointPlan> plan_ =
      JointPlan::Create(BoundModel::Create(posterior_.model, posterior_.series).value(),
                        posterior_.parameters, JointPlan::kGibbs)
          .value();
  const std::vector<double> parameters_ = {1};
  Executor executor_;
  PathFilter filter_{*plan_, 4, executor_};
};

TEST_F(PathsWithGaps, HaveAnUnbiasedLikelihood) {
  const double exact = LogNormal(3, 0, 4) + LogNormal(1, 2.25, 3.75);
  Average ratios;
  for (int seed = 0; seed < 40'000; ++seed)
    ratios.Add(std::exp(filter_.Run(parameters_, RandomKey(seed)) - exact));
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  EXPECT_LT(ratios.error(), 0.02);
}

// With four particles, a filter that held no path would be far from the smoothed means.
TEST_F(PathsWithGaps, KeepTheirDistributionUnderTheConditionalFilter) {
  ASSERT_EQ(plan_->points(), 6);
  std::vector<Average> means(6);
  for (int chain = 0; chain < 2000; ++chain) {
    Path path(6);
    RandomStream random{RandomKey(chain)};
    for (int iteration = 0; iteration < 40; ++iteration) {
      filter_.Run(parameters_, RandomKey(chain).With(iteration), &path);
      filter_.Trace(random, path);
    }
    for (int point = 0; point < 6; ++point) means[point].Add(path[point]);
  }
  for (int point = 1; point < 6; ++point) {
    EXPECT_NEAR(means[point].mean(), SmoothedMean(point), 4 * means[point].error()) << point;
    EXPECT_LT(means[point].error(), 0.03);
  }
}

}  // namespace
}  // namespace motes::scenario
