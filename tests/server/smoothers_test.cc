// Every smoother, against exact answers.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using testing::Contains;
using testing::HasSubstr;

// The mean square of the paths' changes in x from row to row, about the true means.
std::vector<double> ChangeVariances(const v1::Result& result, const Moments& smoothed) {
  const auto& paths = result.states().at("x").paths();
  std::vector<double> variances;
  for (int row = 1; row < smoothed.mean.size(); ++row) {
    double squares = 0;
    for (const auto& [number, path] : paths) {
      squares += std::pow(
          path.values(row) - path.values(row - 1) - smoothed.mean[row] + smoothed.mean[row - 1], 2);
    }
    variances.push_back(squares / paths.size());
  }
  return variances;
}

class LinearSmoothers : public MethodTest, public testing::WithParamInterface<LinearCase> {
 protected:
  static v1::JobSpec Job(const std::string& settings) {
    return Spec(GetParam().model, GetParam().data, settings);
  }
  static bool Allows(const std::string& name) {
    return std::ranges::count(GetParam().refused_smoothers, name) == 0;
  }
};

TEST_P(LinearSmoothers, TheDefaultIsKalmanAndExact) {
  Allowed("smooth", GetParam().model, GetParam().data, GetParam().refused_smoothers);
  const v1::Result result = Run(Job("smooth {}"));
  EXPECT_EQ(result.method(), "kalman");
  EXPECT_EQ(result.state_kind(), "smoothed");
  EXPECT_NEAR(result.log_likelihood(), GetParam().log_likelihood, 1e-8);
  ExpectExact(StateX(result), GetParam().smoothed, "smoothed");
}

TEST_P(LinearSmoothers, ParticlesGiveTheSmoothedDistribution) {
  for (const std::string name : {"backward", "two-filter", "fixed-lag"}) {
    if (!Allows(name)) continue;
    for (const std::string filter :
         {"smooth {}", "moves: 1 smooth {}", "smooth {filter: 'lattice'}",
          "smooth {filter: 'auxiliary'}", "smooth {filter: 'sqmc'}"}) {
      const std::string settings = absl::StrCat("method: '", name, "' ", filter);
      ExpectUnbiased(RunSeeds(Job(settings)), StateX, GetParam().smoothed, settings);
    }
  }
}

TEST_P(LinearSmoothers, AFixedLagSeesJustThatFarAhead) {
  ExpectUnbiased(RunSeeds(Job("particles: 10000 smooth {lag: 2}")), StateX, GetParam().lagged,
                 "lag 2");
  ExpectUnbiased(RunSeeds(Job("particles: 10000 smooth {lag: 0}")), StateX, GetParam().filtered,
                 "lag 0");
}

TEST_P(LinearSmoothers, PimhIsRightWithFewParticles) {
  ExpectUnbiased(RunSeeds(Job("method: 'pimh' particles: 20 smooth {iterations: 4000}")), StateX,
                 GetParam().smoothed, "pimh");
}

TEST_P(LinearSmoothers, PathsHaveTheRightJointDistribution) {
  for (const std::string name : {"kalman", "backward", "pimh"}) {
    if (!Allows(name)) continue;
    const Results results =
        RunSeeds(Job("method: '" + name + "' " + (name == "pimh" ? "particles: 100" : "") +
                     " smooth {paths: 500}"));
    ASSERT_EQ(StateX(results[0]).paths_size(), 500);
    const std::vector<double>& answers = GetParam().change_variances;
    ExpectUnbiased(
        results,
        [](const v1::Result& result) { return ChangeVariances(result, GetParam().smoothed); },
        answers, 0.04 * std::ranges::max(answers), name);
  }
}

// The mode of a normal distribution is its mean. The path is off by about the space between
// particles.
TEST_P(LinearSmoothers, TheMostProbablePathIsTheKalmanSmoothersMean) {
  if (!Allows("map")) return;
  const v1::Result result = Run(Job("method: 'map' particles: 3000 smooth {}"));
  EXPECT_EQ(result.state_kind(), "most_probable");
  const Moments& answers = GetParam().smoothed;
  const double spacing = result.states_size() == 1 ? 0.02 : 0.2;
  ASSERT_EQ(StateX(result).values_size(), answers.mean.size());
  for (int row = 0; row < answers.mean.size(); ++row)
    EXPECT_NEAR(StateX(result).values(row), answers.mean[row], spacing * answers.sd[row]) << row;
}

INSTANTIATE_TEST_SUITE_P(Shapes, LinearSmoothers, testing::ValuesIn(LinearCases()));

using Smoothers = MethodTest;

constexpr char kCounts[] = R"(initial { x = 0 }
transition { x[t] ~ normal(x[t-1], 0.3) }
observation { y ~ poisson(exp(x)) })";

std::string Ones(int rows) { return "y\n" + absl::StrJoin(std::vector(rows, 1), "\n"); }

TEST_F(Smoothers, TheDefaultIsTheBestThatTheModelAllows) {
  const std::string lagged =
      "initial { x = 0 }\ntransition { x[t] ~ poisson(x[t-2] + 1) }\nobservation { y ~ "
      "poisson(x + 1) }";
  EXPECT_EQ(Run(Spec(kCounts, Ones(3), "smooth {}")).method(), "backward");
  EXPECT_EQ(Run(Spec(lagged, Ones(3), "smooth {}")).method(), "fixed-lag");
  EXPECT_EQ(Run(Spec(lagged, Ones(3), "smooth {paths: 2}")).method(), "pimh");
}

TEST_F(Smoothers, TooFewSurvivorsGiveAWarning) {
  const v1::Result result = Run(Spec(kCounts, Ones(300), "particles: 200 smooth {lag: 250}"));
  EXPECT_LT(result.ess(0), 10);
  EXPECT_GT(result.ess(299), 50);
  EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("or a shorter lag")));
}

TEST_F(Smoothers, WhatCannotFitInMemoryIsRefusedUpFront) {
  const std::string model = R"(initial { for i in 1:10 { x[i] = 0 } }
transition { for i in 1:10 { x[t, i] ~ normal(x[t-1, i], 1) } }
observation { y ~ student_t(3, sum(x), 1) })";
  for (const std::string name : {"backward", "two-filter", "map", "pimh"}) {
    EXPECT_TRUE(Refuses(
        TrySubmit(Spec(model, Ones(10000), "method: '" + name + "' particles: 100000 smooth {}"))
            .status(),
        absl::StatusCode::kResourceExhausted, "fixed-lag"))
        << name;
  }
}

TEST_F(Smoothers, AZeroLikelihoodIsNamedByEach) {
  const std::string model =
      "initial { x = 1 }\ntransition { x[t] ~ uniform(1, 2) }\nobservation { y ~ uniform(0, x) }";
  for (const std::string& name :
       Allowed("smooth", model, "y\n1\n", {"kalman", "hmm", "ekf", "ukf"})) {
    const v1::Result result =
        Run(Spec(model, "y\n1\n3\n1\n", "method: '" + name + "' particles: 50 smooth {}"));
    EXPECT_EQ(result.log_likelihood(), -HUGE_VAL) << name;
    EXPECT_EQ(result.zero_likelihood().row(), 2) << name;
  }
}

TEST_F(Smoothers, OneSeedGivesTheSameBitsOnAnyWorkersAndAfterARestart) {
  for (const std::string settings :
       {"particles: 50000 smooth {lag: 3}", "method: 'pimh' particles: 500 smooth {paths: 3}",
        "particles: 2000 smooth {paths: 3}"}) {
    const v1::JobSpec spec = Spec(kCounts, Ones(300), settings);
    Start({.workers = 1});
    const std::string expected = Transcript(Submit(spec));
    Start({.workers = 3});
    const std::string id = Submit(spec);
    Start({.workers = 2});
    EXPECT_TRUE(Transcript(id) == expected) << settings;
  }
}

}  // namespace
}  // namespace motes::server
