// Every filter, against exact answers.

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

class LinearFilters : public MethodTest, public testing::WithParamInterface<LinearCase> {
 protected:
  static v1::JobSpec Job(const std::string& settings) {
    return Spec(GetParam().model, GetParam().data, settings);
  }

  // Each allowed filter that has particles, and those that take moves with them too.
  std::vector<std::string> RandomFilters() {
    std::vector<std::string> settings;
    for (const std::string& name :
         Allowed("filter", GetParam().model, GetParam().data, GetParam().refused_filters)) {
      if (name == "kalman" || name == "ekf" || name == "ukf") continue;
      settings.push_back("method: '" + name + "'");
      if (name == "bootstrap" || name == "guided" || name == "auxiliary")
        settings.push_back(settings.back() + " moves: 2 ess_threshold: 0.9");
    }
    return settings;
  }
};

TEST_P(LinearFilters, TheKalmanFamilyIsExact) {
  const LinearCase& answers = GetParam();
  for (const std::string name : {"kalman", "ekf", "ukf"}) {
    SCOPED_TRACE(name);
    const v1::Result result = Run(Job("method: '" + name + "' filter {predict: true}"));
    EXPECT_NEAR(result.log_likelihood(), answers.log_likelihood, 1e-8);
    EXPECT_EQ(result.state_kind(), "filtered");
    EXPECT_EQ(result.accuracy(), name == "kalman" ? "exact" : "approximate");
    ExpectExact(StateX(result), answers.filtered, "filtered");
    ExpectExact(result.predicted_states().at("x"), answers.predicted, "predicted");
    ExpectExact(result.observations().at(answers.column), answers.predicted_column, "column");
    ExpectExact(result.observations().at(answers.column).pit(), answers.pits, "pit");
  }
}

TEST_P(LinearFilters, EveryParticleLikelihoodIsUnbiased) {
  const std::vector<std::string> exact = {"method: 'twisted'", "method: 'marginal'",
                                          "method: 'laplace'"};
  for (const std::string& method : RandomFilters()) {
    if (method == "method: 'enkf'") continue;
    // So few particles would show a bias that vanishes as they grow.
    const int particles = method == "method: 'sis'" ? 300 : 13;
    const v1::Result result = Run(
        Job(absl::StrCat(method, " particles: ", particles, " likelihood {replicates: 20000}")));
    std::vector<double> ratios = Vector(result.replicates());
    for (double& ratio : ratios) ratio = std::exp(ratio - GetParam().log_likelihood);
    if (std::ranges::count(exact, method) > 0) {
      EXPECT_THAT(ratios, testing::Each(testing::DoubleNear(1, 1e-8))) << method;
      continue;
    }
    const Estimate ratio = EstimateOf(ratios);
    EXPECT_NEAR(ratio.mean, 1, 4.5 * ratio.error) << method;
    EXPECT_LT(ratio.error, 0.03) << method;
  }
}

TEST_P(LinearFilters, ParticlesGiveTheFilteredAndPredictedDistributions) {
  const LinearCase& answers = GetParam();
  for (const std::string& method : RandomFilters()) {
    SCOPED_TRACE(method);
    if (method == "method: 'twisted'") {
      EXPECT_THAT(Vector(Run(Job(method + " filter {}")).warnings()),
                  testing::Contains(testing::HasSubstr("use another filter")));
      continue;
    }
    const Results results = RunSeeds(Job(method + " particles: 20000 filter {predict: true}"));
    const auto column = [&](const v1::Result& result) -> const auto& {
      return result.observations().at(answers.column);
    };
    ExpectUnbiased(results, StateX, answers.filtered, "filtered");
    ExpectUnbiased(
        results,
        [](const v1::Result& result) -> const auto& { return result.predicted_states().at("x"); },
        answers.predicted, "predicted");
    ExpectUnbiased(results, column, answers.predicted_column, "column");
    ExpectUnbiased(
        results, [&](const v1::Result& result) { return Vector(column(result).pit()); },
        answers.pits, 0.01, "pit");
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, LinearFilters, testing::ValuesIn(LinearCases()));

using Filters = MethodTest;

TEST_F(Filters, WeightZeroIsLegalUnderEveryMethod) {
  const std::string model = R"(initial { x = 0 }
transition { x[t] ~ bernoulli(0.5) }
observation { y ~ binomial(10 * x, 0.5) }
)";
  const auto expect_right = [&](const std::string& text, const std::string& settings) {
    const v1::Result result =
        Run(Spec(text, "y\n3\n3\n", settings + " likelihood {replicates: 100}"));
    EXPECT_NEAR(result.log_likelihood(), 2 * std::log(0.5 * 120 / 1024),
                4.5 * result.log_likelihood_standard_error() + 1e-12)
        << settings;
  };
  for (const std::string& name :
       Allowed("filter", model, "y\n3\n",
               {"guided", "twisted", "marginal", "kalman", "ekf", "ukf", "laplace", "enkf"}))
    expect_right(model, "method: '" + name + "'");
  expect_right(model, "moves: 1 ess_threshold: 1");
  expect_right(model + "proposal { x[t] ~ bernoulli(0.8) }", "method: 'guided'");
}

TEST_F(Filters, TheExtendedAndUnscentedFiltersApproximateAsTheirPapersSay) {
  const std::string model = R"(initial { x ~ normal(1, 0.5) }
transition { x[t] ~ normal(x[t-1]^2, 0.3) }
observation { y ~ normal(x, 1) })";
  const auto predicted = [&](const std::string& name) {
    const v1::Result result =
        Run(Spec(model, "y\n1\n", "method: '" + name + "' filter {predict: true}"));
    EXPECT_THAT(Vector(result.warnings()), testing::ElementsAre(testing::HasSubstr("approximate")));
    return result.predicted_states().at("x");
  };
  // The tangent at 1 has slope 2. Sigma points are exact for the mean of a square.
  ExpectExact(predicted("ekf"), {{1}, {std::sqrt(4 * 0.25 + 0.09)}}, "ekf");
  EXPECT_NEAR(predicted("ukf").mean(0), 1.25, 1e-12);
}

TEST_F(Filters, AnEnsembleKeepsAPositiveEffectPositive) {
  // This is linear and Gaussian in log(k).
  const std::string model =
      "group g\neffect k ~ lognormal(0, 1)\nobservation { y ~ normal(log(k), 1) }\noutput x = "
      "log(k)";
  ExpectUnbiased(RunSeeds(Spec(model, "g,y\na,-2\na,-4\n", "method: 'enkf' filter {}")), StateX,
                 {{-1, -2}, {std::sqrt(1 / 2.0), std::sqrt(1 / 3.0)}}, "log(k)");
}

TEST_F(Filters, TheTransformsOfCountsAreUniformUnderTheTrueModel) {
  const std::string model = R"(initial { x = 0 }
transition { x[t] ~ normal(0.8 * x[t-1], 0.5) }
observation { y ~ poisson(exp(x)) })";
  const v1::Result truth = Run(Spec(model, "", "simulate {rows: 1000}"));
  const std::string data = "y\n" + absl::StrJoin(truth.observations().at("y").values(), "\n");
  std::vector<double> pits =
      Vector(Run(Spec(model, data, "seed: 2 filter {predict: true}")).observations().at("y").pit());
  ASSERT_EQ(pits.size(), 1000);
  std::ranges::sort(pits);
  // Kolmogorov's statistic passes 2.2 / sqrt(n) once in 8,000 samples.
  for (int i = 0; i < 1000; ++i) ASSERT_NEAR(pits[i], (i + 0.5) / 1000, 2.2 / std::sqrt(1000));
}

// Draws that share a coordinate of the sequence would leave an error that no particles remove.
TEST_F(Filters, SqmcBeatsIndependentDrawsFromTheFirstRow) {
  const LinearCase& linear = LinearCases()[0];
  const auto error = [&](const std::string& name) {
    double squares = 0;
    for (const v1::Result& result : RunSeeds(
             Spec(linear.model, linear.data, "method: '" + name + "' particles: 5000 filter {}"))) {
      squares += std::pow(StateX(result).mean(0) - linear.filtered.mean[0], 2);
    }
    return squares;
  };
  EXPECT_LT(error("sqmc"), error("bootstrap") / 10);
}

TEST_F(Filters, MovesPartTheCopiesThatResamplingMakes) {
  const std::string model =
      "initial { x ~ normal(0, 30) }\ntransition { x[t] ~ normal(0, 30) }\nobservation { y ~ "
      "normal(x, 1) }";
  const auto error = [&](const std::string& settings) {
    double squares = 0;
    for (const v1::Result& result :
         RunSeeds(Spec(model, "y\n0\n0\n0\n", settings + " particles: 500 filter {}"))) {
      for (const double mean : StateX(result).mean()) squares += mean * mean;
    }
    return squares;
  };
  EXPECT_LT(error("moves: 100"), error("") / 3);
}

TEST_F(Filters, SettingsThatDoNotApplyAreRefused) {
  const LinearCase& linear = LinearCases()[0];
  for (const auto& [settings, text] : std::map<std::string, std::string>{
           {"method: 'kalman' moves: 1", "moves does not apply"},
           {"method: 'sqmc' resampling: 'residual'", "resampling does not apply"},
           {"method: 'sqmc' ess_threshold: 0.5", "at every row"},
           {"method: 'enkf' particles: 1", "at least 2"},
           {"moves: -1", "moves is -1"}}) {
    EXPECT_TRUE(
        Refuses(TrySubmit(Spec(linear.model, linear.data, settings + " filter {}")).status(),
                absl::StatusCode::kInvalidArgument, text));
  }
}

}  // namespace
}  // namespace motes::server
