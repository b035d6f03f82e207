#include "core/filter/particle/particle_filter.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_replace.h"
#include "core/engine/plan.h"
#include "tests/core/engine/kernels/targets.h"
#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

using scenario::Average;
using scenario::Bind;
using scenario::Data;
using scenario::Filtered;
using scenario::Kalman;
using scenario::kMissing;
using scenario::LikelihoodRatios;
using scenario::LogNormal;
using scenario::RunFilter;
using ::testing::AllOf;
using ::testing::HasSubstr;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr Resampling kSchemes[] = {Resampling::kSystematic, Resampling::kStratified,
                                   Resampling::kMultinomial, Resampling::kResidual};

constexpr char kLinear[] = R"(
  initial { x ~ normal(0, 1) }
  transition { x[t] ~ normal(0.8 * x[t-1], 0.5) }
  observation { y ~ normal(x, 1) })";
const std::vector<double> kTen = {0.4, -0.9, 0.3, 1.6, 1.1, 0.2, -0.7, -1.5, 0.1, 0.8};

std::vector<Kalman> KalmanOfLinear(const std::vector<double>& ys) {
  std::vector<Kalman> rows;
  Kalman kalman{.variance = 1};
  for (const double y : ys) {
    kalman.Predict(0.8, 0.25);
    kalman.Update(y, 1, 1);
    rows.push_back(kalman);
  }
  return rows;
}

TEST(ParticleFilter, KeepsATinyLikelihood) {
  const auto bound = Bind("initial { x = 0 }\nobservation { y ~ normal(x, 1) }", {{{"y", {40}}}});
  EXPECT_TRUE(bound->deterministic());
  EXPECT_NEAR(RunFilter(*bound).log_likelihood, LogNormal(40, 0, 1), 1e-11);
}

TEST(ParticleFilter, NamesTheRowColumnAndLineOfACollapse) {
  const auto bound = Bind(R"(initial { x = 5; u ~ normal(0, 1) }
    transition { u[t] ~ normal(0, 1) }
    observation {
      z ~ normal(u, 1)
      y ~ binomial(x, 0.5)
    })",
                          {{{"y", {2, 6, 1}}, {"z", {0, 0, 0}}}});
  const Filtered filtered = RunFilter(*bound);
  EXPECT_EQ(filtered.log_likelihood, -kInfinity);
  EXPECT_THAT(filtered.collapse,
              AllOf(HasSubstr("row 2"), HasSubstr("y = 6"), HasSubstr("line 5")));
  ASSERT_EQ(filtered.rows.size(), 2);
  EXPECT_EQ(filtered.rows[1].log_likelihood_increment, -kInfinity);
  EXPECT_EQ(filtered.rows[1].ess, 0);
  EXPECT_TRUE(filtered.invalid_by_line.empty());
}

TEST(ParticleFilter, NamesTheCauseWhenEveryParticleIsInvalid) {
  const auto bound = Bind(R"(initial { x ~ normal(-50, 1) }
    transition { x[t] ~ poisson(x[t-1]) }
    observation { y ~ normal(x, 1) })",
                          {{{"y", {1}}}});
  const Filtered filtered = RunFilter(*bound, {.particles = 1001});
  EXPECT_THAT(filtered.collapse,
              AllOf(HasSubstr("row 1"), HasSubstr("poisson"), HasSubstr("line 2")));
  EXPECT_EQ(filtered.invalid_by_line, (std::map<int, int64_t>{{2, 1001}}));
  const auto scored =
      Bind("initial { x ~ normal(-50, 1) }\nobservation { y ~ poisson(x) }", {{{"y", {1}}}});
  EXPECT_THAT(RunFilter(*scored).collapse,
              AllOf(HasSubstr("mean of poisson"), HasSubstr("line 2")));
}

TEST(ParticleFilter, AllowsWeightZero) {
  const auto bound = Bind(R"(initial { let on ~ bernoulli(0.5); x = 10 * on }
    observation { y ~ binomial(x, 0.5) })",
                          {{{"y", {3}}}});
  const Average ratios = LikelihoodRatios(*bound, {.particles = 100}, std::log(60.0 / 1024), 400);
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  EXPECT_EQ(RunFilter(*bound).reported["x"][0].mean, 10);
}

TEST(ParticleFilter, CountsInvalidParticlesByLineAndGivesThemNoWeight) {
  const auto bound =
      Bind("initial { x ~ normal(0, 1) }\nobservation { y ~ poisson(x) }", {{{"y", {1}}}});
  // The integral of x exp(-x) against the normal density over x > 0.
  const double exact =
      1 / std::sqrt(2 * std::numbers::pi) - std::exp(0.5) * std::erfc(std::sqrt(0.5)) / 2;
  const Average ratios = LikelihoodRatios(*bound, {}, std::log(exact), 400);
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  Filtered filtered = RunFilter(*bound, {.particles = 10000});
  EXPECT_NEAR(filtered.invalid_by_line[2], 5000, 4 * 50);
  EXPECT_GT(filtered.reported["x"][0].quantiles[0], 0);
}

TEST(ParticleFilter, IsUnbiasedUnderEverySchemeAndThreshold) {
  const auto bound = Bind(kLinear, {{{"y", kTen}}});
  for (const Resampling scheme : kSchemes) {
    for (const double threshold : {0.0, 0.5, 1.0}) {
      const Average ratios = LikelihoodRatios(*bound, {12, scheme, threshold},
                                              KalmanOfLinear(kTen).back().log_likelihood, 20000);
      EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error()) << int(scheme) << " " << threshold;
      EXPECT_LT(ratios.error(), 0.01);
    }
  }
}

TEST(ParticleFilter, NeverCountsPaddingOnAnyTarget) {
  ForEachTarget([] {
    const std::vector<double> ys = {0.4, -0.9, 0.3};
    const auto bound = Bind(kLinear, {{{"y", ys}}});
    const auto unseen = Bind(kLinear, {{{"y", {kMissing, kMissing, kMissing}}}});
    for (const int particles : {1, 7, 9, 1001}) {
      const FilterOptions options = {.particles = particles, .ess_threshold = 1};
      const Average ratios = LikelihoodRatios(
          *bound, options, KalmanOfLinear(ys).back().log_likelihood, 200 + 40000 / particles);
      EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error()) << particles;
      const Filtered filtered = RunFilter(*unseen, options);
      EXPECT_EQ(filtered.log_likelihood, 0);
      EXPECT_EQ(filtered.rows.back().ess, particles);
    }
  });
}

TEST(ParticleFilter, MatchesKalmanRowByRowAcrossAStepChange) {
  const std::vector<double> ys = {0, 0, 0, 2.5, 2.5, kMissing, 2.5};
  const auto bound = Bind(kLinear, {{{"y", ys}}});
  const std::vector<Kalman> exact = KalmanOfLinear(ys);
  std::vector<std::array<Average, 3>> got(ys.size());
  for (int seed = 0; seed < 40; ++seed) {
    Filtered filtered = RunFilter(*bound, {.particles = 20000}, {.key = RandomKey(seed)});
    for (size_t row = 0; row < ys.size(); ++row) {
      const Summary& x = filtered.reported["x"][row];
      got[row][0].Add(x.mean), got[row][1].Add(x.sd), got[row][2].Add(x.quantiles[4]);
    }
  }
  for (size_t row = 0; row < ys.size(); ++row) {
    const double mean = exact[row].mean, sd = std::sqrt(exact[row].variance);
    const double wanted[] = {mean, sd, mean + 1.959964 * sd};
    for (int i = 0; i < 3; ++i)
      EXPECT_NEAR(got[row][i].mean(), wanted[i], 4.5 * got[row][i].error());
  }
}

TEST(ParticleFilter, ShowsAnOutlierInItsRow) {
  std::vector<double> ys(30, 0.1);
  ys[16] = 8;
  const Filtered filtered = RunFilter(*Bind(kLinear, {{{"y", ys}}}));
  EXPECT_EQ(std::ranges::min(filtered.rows, {}, &RowEstimate::ess).row, 16);
  EXPECT_EQ(std::ranges::min(filtered.rows, {}, &RowEstimate::log_likelihood_increment).row, 16);
  double total = 0;
  for (const RowEstimate& row : filtered.rows) total += row.log_likelihood_increment;
  EXPECT_EQ(total, filtered.log_likelihood);
}

TEST(ParticleFilter, LeavesOutOnlyTheMissingTerms) {
  const std::vector<double> sparse = {kMissing, kMissing, kMissing, 2,        kMissing,
                                      kMissing, kMissing, -1,       kMissing, kMissing};
  for (const double covariance : {0.0, 0.6}) {
    Kalman kalman{.variance = 1};
    for (size_t row = 0; row < kTen.size(); ++row) {
      kalman.Predict(0.8, 0.25);
      kalman.Update(kTen[row], 1, 1);
      kalman.Update(sparse[row] - covariance * kTen[row], 2 - covariance,
                    2 - covariance * covariance);
    }
    const std::string model = absl::StrReplaceAll(
        kLinear, {{"y ~ normal(x, 1)",
                   covariance == 0 ? "y[1] ~ normal(x, 1); y[2] ~ normal(2 * x, variance = 2)"
                                   : "y ~ multi_normal([x, 2 * x], [[1, 0.6], [0.6, 2]])"}});
    const auto bound = Bind(model, {{{"y[1]", kTen}, {"y[2]", sparse}}});
    const Average ratios = LikelihoodRatios(*bound, {}, kalman.log_likelihood, 300);
    EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  }
}

constexpr char kSubjects[] = R"(
  group subject
  effect level ~ normal(1, 2)
  initial { x = level }
  transition { x[t] ~ normal(x[t-1], 0.5) }
  observation { y ~ normal(x, 1) })";

double KalmanOfSubjects(Kalman start, int begin, int end) {
  for (int row = begin; row < end; ++row) {
    start.Predict(1, 0.25);
    start.Update(kTen[row], 1, 1);
  }
  return start.log_likelihood;
}

TEST(ParticleFilter, MultipliesGroupsAndIntegratesTheirEffects) {
  const auto bound = Bind(kSubjects, {{{"y", kTen}}, {1, 2, 3, 1, 2, 3, 4, 5, 6, 7}, {3}});
  const double exact = KalmanOfSubjects({1, 4}, 0, 3) + KalmanOfSubjects({1, 4}, 3, 10);
  const Average ratios = LikelihoodRatios(*bound, {}, exact, 300);
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  EXPECT_NEAR(RunFilter(*bound, {}, {.group = 0}).log_likelihood +
                  RunFilter(*bound, {}, {.group = 1}).log_likelihood,
              RunFilter(*bound).log_likelihood, 1e-12);
}

TEST(ParticleFilter, TakesOneGroupsEffectsAsGiven) {
  const auto bound = Bind(kSubjects, {{{"y", kTen}}, {1, 2, 3, 1, 2, 3, 4, 5, 6, 7}, {3}},
                          Purpose::kFilterGivenEffects);
  const double level = -0.5, exact = KalmanOfSubjects({level, 0}, 3, 10);
  Average ratios;
  for (int seed = 0; seed < 200; ++seed) {
    const FilterRun run = {.key = RandomKey(seed), .group = 1, .effects = {&level, 1}};
    ratios.Add(std::exp(RunFilter(*bound, {}, run).log_likelihood - exact));
  }
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
}

// With `max(x, -1e300)` for x the sums are of a kind that only eager rings can take.
std::string LaggedModel(bool lazy) {
  return absl::StrReplaceAll(R"(
    initial { x ~ normal(0, 1); x[t-3] ~ normal(0, 1); steady ~ normal(0, 1) }
    transition {
      x[t] ~ normal(sum(0.3 / u * <x[t-u]> for u in 1:20) + 0.1 * <steady[t-14]>, 0.5)
    }
    observation { y ~ normal(x + 0.5 * <x[t-25]>, 1) }
    output total = sum(<x[t-u]> for u in 0:12))",
                             {{"<", lazy ? "" : "max("}, {">", lazy ? "" : ", -1e300)"}});
}

// With gaps and repeated times.
Data LongData() {
  Data data;
  for (int row = 0, time = 1; row < 90; ++row, time += row % 7 == 0 ? 3 : row % 11 != 0) {
    data.times.push_back(time);
    data.columns["y"].push_back(row % 13 == 5 ? kMissing : 2 * std::sin(0.3 * time));
  }
  return data;
}

TEST(ParticleFilter, LazyAndEagerLagsAgree) {
  const auto lazy = Bind(LaggedModel(true), LongData()),
             eager = Bind(LaggedModel(false), LongData());
  ASSERT_TRUE(lazy->plan().rings[0].lazy);
  ASSERT_FALSE(eager->plan().rings[0].lazy);
  for (const double threshold : {0.3, 0.8, 1.0}) {
    const FilterOptions options = {.particles = 700, .ess_threshold = threshold};
    Filtered got = RunFilter(*lazy, options), wanted = RunFilter(*eager, options);
    EXPECT_NEAR(got.log_likelihood, wanted.log_likelihood, 1e-9);
    EXPECT_THAT(
        scenario::Means(got.reported["total"]),
        testing::Pointwise(testing::DoubleNear(1e-9), scenario::Means(wanted.reported["total"])));
  }
}

TEST(ParticleFilter, ALongLagFollowsItsParticle) {
  // x[t] = x[t-16] + noise is sixteen separate random walks.
  std::vector<double> ys(64);
  std::vector<Kalman> walks(16);
  double exact = 0;
  for (int row = 0; row < 64; ++row) {
    walks[row % 16].Predict(1, 0.25);
    walks[row % 16].Update(ys[row] = std::cos(row * 0.39), 1, 1);
  }
  for (const Kalman& walk : walks) exact += walk.log_likelihood;
  const auto bound = Bind(R"(initial { x = 0 }
    transition { x[t] ~ normal(x[t-16], 0.5) }
    observation { y ~ normal(x, 1) })",
                          {{{"y", ys}}});
  const Average ratios =
      LikelihoodRatios(*bound, {.particles = 2000, .ess_threshold = 1}, exact, 200);
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  EXPECT_LT(ratios.error(), 0.05);
}

TEST(ParticleFilter, GivesTheSameBitsOnAnyNumberOfThreads) {
  Data data = LongData();
  data.times.resize(30), data.columns["y"].resize(30);
  const auto bound = Bind(LaggedModel(true), data);
  const FilterOptions options = {.particles = 200'001, .ess_threshold = 0.9};
  Filtered alone = RunFilter(*bound, options),
           shared = RunFilter(*bound, options, {}, scenario::Threads(3));
  EXPECT_EQ(shared.log_likelihood, alone.log_likelihood);
  EXPECT_EQ(scenario::Means(shared.reported["total"]), scenario::Means(alone.reported["total"]));
}

TEST(ParticleFilter, ResumesFromAnyRowWithTheSameBits) {
  Data data = LongData();
  data.group_starts = {60};
  const auto bound = Bind("group g\n" + LaggedModel(true), data);
  Executor executor;
  for (const double threshold : {0.5, 1.0}) {
    const FilterOptions options = {.particles = 301, .ess_threshold = threshold};
    auto filter = std::make_unique<ParticleFilter>(*bound, options, executor);
    const double whole = filter->Run({}).value();
    for (filter->Start({}); filter->Advance().ok() && !filter->done();) {
      const FilterSnapshot snapshot = filter->Save();
      EXPECT_FALSE(ParticleFilter(*bound, {.particles = 300}, executor).Resume({}, snapshot).ok());
      filter = std::make_unique<ParticleFilter>(*bound, options, executor);
      ASSERT_TRUE(filter->Resume({}, snapshot).ok());
    }
    EXPECT_EQ(filter->log_likelihood(), whole);
  }
}

TEST(ParticleFilter, StopsWithinAGapWhenCancelled) {
  struct Impatient : Executor {
    bool Cancelled() const override { return ++polls > 100; }
    mutable std::atomic<int> polls = 0;
  } executor;
  const auto bound = Bind(kLinear, {{{"y", {0, 0}}}, {1, 9e7}});
  ParticleFilter filter(*bound, {.particles = 100'000}, executor);
  EXPECT_TRUE(absl::IsCancelled(filter.Run({}).status()));
}

TEST(FilterOptions, NameWhatIsWrong) {
  EXPECT_TRUE(FilterOptions().Validate().ok());
  EXPECT_THAT(FilterOptions{.particles = 0}.Validate().ToString(), HasSubstr("particles is 0"));
  EXPECT_THAT(FilterOptions{.ess_threshold = 50}.Validate().ToString(), HasSubstr("from 0 to 1"));
}

}  // namespace
}  // namespace motes
