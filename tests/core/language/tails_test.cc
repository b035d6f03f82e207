// Probabilities that a double rounds to 0 or to 1, against Boost.Math in long double, which reaches
// 1e-4900.
#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

namespace math = boost::math;
using namespace scenario;  // NOLINT(google-build-using-namespace)
using Long = long double;

// Values are multiplied by `one`, which makes them constants, shared values, or each particle's
// own.
constexpr const char* kOnes[] = {"const one = 1\ninitial { ", "param one = 1\ninitial { ",
                                 "initial { let u ~ uniform(0, 1); one = u < 2; "};

Filtered RunModel(const std::string& model, double y, int particles = 9) {
  const std::vector<double> parameters = {1};
  return RunFilter(*Bind(model, {.columns = {{"y", {y}}}}), {.particles = particles},
                   {.parameters = parameters});
}

void ExpectLogDensity(const std::string& law, double y, Long right) {
  ASSERT_TRUE(std::isfinite(right)) << law;
  for (const char* one : kOnes) {
    const std::string model = absl::StrCat(one, "}\nobservation { y ~ ", law, " }");
    EXPECT_NEAR(RunModel(model, y).log_likelihood, right, 1e-9 + 1e-11 * std::abs(right)) << model;
  }
}

// Both outcomes of a trial, in the ways that a user may write it.
void ExpectTrial(const std::string& p, Long log_p, Long log_rest) {
  ExpectLogDensity("bernoulli(" + p + ")", 1, log_p);
  ExpectLogDensity("bernoulli(" + p + ")", 0, log_rest);
  ExpectLogDensity("bernoulli(1 - " + p + ")", 1, log_rest);
  ExpectLogDensity("bernoulli(1 - " + p + ")", 0, log_p);
  ExpectLogDensity("binomial(3, " + p + ")", 1, std::log(3) + log_p + 2 * log_rest);
  ExpectLogDensity("categorical([" + p + ", 1 - " + p + "])", 2, log_rest);
  ExpectLogDensity("normal(0.001 * log(1 - " + p + "), 1)", 0,
                   LogNormal(0.001 * static_cast<double>(log_rest), 0, 1));
}

template <typename Oracle>
void ExpectTails(const std::string& law, const Oracle& oracle, const std::vector<double>& points) {
  for (const double x : points) {
    ExpectTrial(absl::StrFormat("cdf(%s, %.17g * one)", law, x), std::log(math::cdf(oracle, x)),
                std::log(math::cdf(math::complement(oracle, x))));
  }
}

TEST(Tails, OfDistributionFunctionsStayInTheLogDomain) {
  ExpectTails("normal(1, 2)", math::normal_distribution<Long>(1, 2), {-200, -75, 2, 17, 19, 81});
  ExpectTails("gamma(shape = 200, rate = 2)", math::gamma_distribution<Long>(200, 0.5),
              {0.01, 100, 200, 2000});
  ExpectTails("beta(300, 500)", math::beta_distribution<Long>(300, 500), {1e-3, 0.4, 0.6, 0.99});
  ExpectTails("student_t(400, 0, 1)", math::students_t_distribution<Long>(400), {-500, 12, 1e4});
  ExpectTails("poisson(2000)", math::poisson_distribution<Long>(2000), {3, 2000, 2500, 6000});
  ExpectTails("binomial(3000, 0.4)", math::binomial_distribution<Long>(3000, 0.4), {2, 1500, 2900});
  ExpectTails("negative_binomial(mean = 3000, size = 1000)",
              math::negative_binomial_distribution<Long>(1000, 0.25), {1, 4200, 20000});
  ExpectTails("negative_binomial(mean = 2000, size = inf)", math::poisson_distribution<Long>(2000),
              {3, 6000});
  ExpectTrial("cdf(exponential(rate = 2), 500 * one)", 0, -1000);
  ExpectTrial("cdf(laplace(0, 1), 900 * one)", 0, -900 - std::numbers::ln2);
  ExpectTrial("cdf(laplace(0, 1), -900 * one)", -900 - std::numbers::ln2, 0);
  ExpectTrial("cdf(cauchy(0, 1), 1e20 * one)", 0, -std::log(1e20 * std::numbers::pi));
  ExpectTrial("cdf(lognormal(0, 0.1), exp(4) * one)", 0,
              std::log(math::cdf(math::normal_distribution<Long>(), -40)));
}

TEST(Tails, OfLinksStayInTheLogDomain) {
  for (const double x : {-900.0, -40.0, 0.3, 40.0, 900.0}) {
    const Long log_p = -std::log1p(std::exp(Long{-x}));
    ExpectTrial(absl::StrCat("inv_logit(", x, " * one)"), log_p, log_p - x);
  }
  ExpectTrial("inv_cloglog(7 * one)", 0, -std::exp(7));
  ExpectTrial("inv_cloglog(-900 * one)", -900, 0);
  ExpectTrial("(1 - exp(-900 * one))", 0, -900);
  ExpectTrial("exp(-1e-20 * one)", 0, std::log(1e-20));
}

TEST(Tails, AreFoundInFormulasWrittenOut) {
  const auto log_density = [](const std::string& law, double y) {
    return RunModel("param one = 1\nobservation { y ~ " + law + " }", y).log_likelihood;
  };
  EXPECT_NEAR(log_density("bernoulli(1 / (1 + exp(-60 * one)))", 0), -60, 1e-12);
  EXPECT_NEAR(log_density("bernoulli(exp(60 * one) / (1 + exp(60 * one)))", 0), -60, 1e-12);
  EXPECT_NEAR(log_density("categorical(softmax([0, -900, 0] * one))", 2), -900 - std::log(2),
              1e-12);
  EXPECT_NEAR(log_density("bernoulli(softmax([60, 0, 0] * one)[1])", 0), std::log(2) - 60, 1e-12);
  EXPECT_NEAR(log_density("poisson(5 * inv_logit(-900 * one))", 1), std::log(5) - 900, 1e-12);
  EXPECT_NEAR(log_density("bernoulli(1 - (1 - 1e-20 * one) ^ (3 * one))", 1), std::log(3e-20),
              1e-12);
  EXPECT_NEAR(log_density("normal(logit(inv_logit(60 * one)), 1)", 60), LogNormal(0, 0, 1), 1e-12);
  // Factors that are both negative keep their positive product.
  EXPECT_NEAR(log_density("bernoulli((1 - exp(one)) / (1 - exp(2 * one)))", 1),
              -std::log(1 + std::exp(1)), 1e-12);
}

TEST(Tails, GiveTheProbabilityOfAFarInterval) {
  const math::normal_distribution<Long> normal;
  for (const double low : {-41.0, -0.3, 9.0, 40.0}) {
    const double near = std::min(low, -1 - low);
    ExpectLogDensity(
        absl::StrFormat("bernoulli(cdf(normal(0, 1), %g * one) - cdf(normal(0, 1), %g * one))",
                        low + 1, low),
        1, std::log(math::cdf(normal, near + 1) - math::cdf(normal, near)));
  }
}

// The density at `x`, and the share of the draws up to it. `before` is `low` for a continuous
// distribution, and the count before it for counts.
template <typename Oracle>
void ExpectTruncated(const std::string& law, const Oracle& oracle, double before, double low,
                     double x, double high) {
  constexpr int kDraws = 2000;
  const bool upper = math::cdf(oracle, before) > 0.5;
  const auto between = [&](double a, double b) {
    if (!upper) return math::cdf(oracle, b) - math::cdf(oracle, a);
    return math::cdf(math::complement(oracle, a)) -
           (std::isinf(b) ? 0 : math::cdf(math::complement(oracle, b)));
  };
  const std::string truncated = absl::StrFormat("%s within (%g * one, %g)", law, low, high);
  ExpectLogDensity(truncated, x, std::log(math::pdf(oracle, x) / between(before, high)));
  const auto share = static_cast<double>(between(before, x) / between(before, high));
  for (const char* one : kOnes) {
    const std::string model = absl::StrCat(one, "x ~ ", truncated, " }\noutput below = x <= ", x,
                                           "\nobservation { y ~ normal(0, 1) }");
    Filtered drawn = RunModel(model, 0, kDraws);
    EXPECT_THAT(drawn.invalid_by_line, testing::IsEmpty()) << model;
    EXPECT_NEAR(drawn.reported["below"].at(0).mean, share,
                4 * std::sqrt(share * (1 - share) / kDraws))
        << model;
  }
}

TEST(Tails, MayBeTruncatedTo) {
  const math::normal_distribution<Long> normal;
  ExpectTruncated("normal(0, 1)", normal, -40, -40, -39.02, -39);
  ExpectTruncated("normal(0, 1)", normal, 100, 100, 100.01, HUGE_VAL);
  ExpectTruncated("gamma(shape = 3, rate = 1)", math::gamma_distribution<Long>(3), 900, 900, 901,
                  HUGE_VAL);
  ExpectTruncated("gamma(shape = 300, rate = 1)", math::gamma_distribution<Long>(300), 1, 1, 1.99,
                  2);
  ExpectTruncated("exponential(rate = 1)", math::gamma_distribution<Long>(1), 900, 900, 901, 905);
  ExpectTruncated("beta(2, 900)", math::beta_distribution<Long>(2, 900), 0.8, 0.8, 0.8002, 0.9);
  ExpectTruncated("student_t(900, 0, 1)", math::students_t_distribution<Long>(900), 90, 90, 90.1,
                  99);
  ExpectTruncated("poisson(2)", math::poisson_distribution<Long>(2), 299, 300, 300, HUGE_VAL);
  ExpectTruncated("poisson(1000)", math::poisson_distribution<Long>(1000), 9, 10, 39, 40);
  ExpectLogDensity("laplace(0, 1) within (900 * one, inf)", 902, -2);
}

TEST(Tails, LeaveANarrowIntervalItsMass) {
  ExpectLogDensity("normal(0, 1e18) within (one, 3)", 2, -std::log(2));
  ExpectLogDensity("normal(0, 1e12) within (one, 3)", 2, -std::log(2));
  Filtered drawn = RunModel(
      "param one = 1\ninitial { x ~ normal(0, 1e18) within (one, 3) }\n"
      "observation { y ~ normal(0, 1) }",
      0, 3000);
  EXPECT_NEAR(drawn.reported["x"].at(0).mean, 2, 4 / std::sqrt(3.0 * 3000));
}

TEST(Tails, ThatNoDoubleCanHoldAreReported) {
  const Filtered filtered =
      RunModel("param one = 1\nobservation { y ~ normal(0, 1) within (1e9 * one, inf) }", 1e9);
  EXPECT_THAT(filtered.collapse, testing::HasSubstr("so far out that rounding hides it"));
}

}  // namespace
}  // namespace motes
