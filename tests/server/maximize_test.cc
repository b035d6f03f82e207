// Maximum likelihood, against closed forms.

#include <cmath>
#include <numbers>
#include <string>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using testing::Contains;
using testing::HasSubstr;

// The sample has mean 2 and variance 2.5. Neither prior is near those.
constexpr char kSample[] = "y\n0\n1\n3\n4\n";
constexpr char kPriors[] = "param m ~ normal(0, 1)\nparam v ~ exponential(mean = 1)\n";

using Maximizing = MethodTest;

TEST_F(Maximizing, EveryMethodIgnoresThePriorsAndFindsANormalSamplesEstimates) {
  const std::string model = absl::StrCat(kPriors, "observation { y ~ normal(m, variance = v) }");
  for (const std::string& name : Allowed("maximize", model, kSample, {"surface"})) {
    SCOPED_TRACE(name);
    const v1::Result result = Run(Spec(model, kSample, "method: '" + name + "' maximize {}"));
    // In standard errors. Iterated filtering never stops perturbing.
    const double off = name == "if2" ? 0.2 : 0.002;
    const v1::ParameterSummary &m = result.parameters().at("m"), &v = result.parameters().at("v");
    EXPECT_TRUE(result.maximum().converged());
    EXPECT_NEAR(m.estimate(), 2, off * std::sqrt(2.5 / 4));
    EXPECT_NEAR(v.estimate(), 2.5, off * 2.5 * std::sqrt(0.5));
    EXPECT_NEAR(m.standard_error(), std::sqrt(2.5 / 4), off);
    EXPECT_NEAR(v.standard_error(), 2.5 * std::sqrt(0.5), 3 * off);
    EXPECT_NEAR(result.log_likelihood(), -2 * std::log(2 * std::numbers::pi * 2.5) - 2, off * off);
  }
}

TEST_F(Maximizing, AProfileHasTheLikelihoodRatioInterval) {
  const v1::Result result =
      Run(Spec(absl::StrCat(kPriors, "observation { y ~ normal(m, variance = v) }"), kSample,
               "maximize {profile: 'm'}"));
  const v1::Profile& profile = result.maximum().profiles().at("m");
  ASSERT_GE(profile.values_size(), 11);
  for (int i = 0; i < profile.values_size(); ++i) {
    EXPECT_NEAR(
        profile.log_likelihood(i),
        -2 * std::log(2 * std::numbers::pi * (2.5 + std::pow(profile.values(i) - 2, 2))) - 2, 1e-5);
  }
  const double reach = std::sqrt(2.5 * std::expm1(3.841459 / 4));
  EXPECT_NEAR(profile.lower_95(), 2 - reach, 0.01 * reach);
  EXPECT_NEAR(profile.upper_95(), 2 + reach, 0.01 * reach);
}

TEST_F(Maximizing, AnEstimateAtAnEdgeHasNoStandardError) {
  // The noise alone has more variance than the sample.
  const v1::Result result =
      Run(Spec(absl::StrCat(kPriors, "observation { y ~ normal(m, variance = 4 + v) }"), kSample,
               "maximize {profile: 'v'}"));
  EXPECT_LT(result.parameters().at("v").estimate(), 1e-3);
  EXPECT_FALSE(result.parameters().at("v").has_standard_error());
  EXPECT_NEAR(result.parameters().at("m").standard_error(), 1, 1e-3);
  EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("no standard error for v")));
  const v1::Profile& profile = result.maximum().profiles().at("v");
  EXPECT_FALSE(profile.has_lower_95());
  const double variance = 4 + profile.upper_95();
  EXPECT_NEAR(2 * std::log(variance / 4) + 5 / variance - 5 / 4.0, 1.92, 0.1);
}

TEST_F(Maximizing, ParametersThatTheDataCannotTellApartHaveNone) {
  const v1::Result result = Run(
      Spec("param a ~ normal(0, 1)\nparam b ~ normal(0, 1)\nobservation { y ~ normal(a + b, 1) }",
           kSample, "maximize {}"));
  EXPECT_NEAR(result.parameters().at("a").estimate() + result.parameters().at("b").estimate(), 2,
              1e-3);
  EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("no standard error for a, b")));
}

TEST_F(Maximizing, StoppingShortIsNotCalledConverged) {
  const v1::Result result =
      Run(Spec(absl::StrCat(kPriors, "observation { y ~ normal(m, variance = v) }"), kSample,
               "maximize {iterations: 0 start {key: 'm' value: 1} start {key: 'v' value: 9}}"));
  EXPECT_NEAR(result.parameters().at("v").estimate(), 9, 1e-9);
  EXPECT_FALSE(result.maximum().converged());
}

TEST_F(Maximizing, NewtonsMethodTakesCountsWithASize) {
  const std::string model =
                        "param m ~ lognormal(0, 1)\nparam k ~ lognormal(0, 1)\nobservation { y ~ "
                        "negative_binomial(mean = m, size = k) }",
                    data = "y\n0\n9\n1\n0\n4\n13\n";
  const v1::Result newton = Run(Spec(model, data, "method: 'newton' maximize {}")),
                   search = Run(Spec(model, data, "maximize {}"));
  EXPECT_NEAR(newton.parameters().at("m").estimate(), 4.5, 1e-3);
  EXPECT_NEAR(newton.parameters().at("k").standard_error(),
              search.parameters().at("k").standard_error(), 1e-3);
}

}  // namespace
}  // namespace motes::server
