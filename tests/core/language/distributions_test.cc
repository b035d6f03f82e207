// Every distribution's density, distribution function and draws, against Boost.Math.
#include <boost/math/distributions/bernoulli.hpp>
#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/cauchy.hpp>
#include <boost/math/distributions/exponential.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/inverse_gamma.hpp>
#include <boost/math/distributions/laplace.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/distributions/uniform.hpp>
#include <cmath>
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
using testing::HasSubstr;

constexpr int kDraws = 200'000;

// Arguments are multiplied by `one`, which takes each way through the compiler and the engine.
constexpr const char* kOnes[] = {"const one = 1\ninitial { ", "param one = 1\ninitial { ",
                                 "initial { let u ~ uniform(0, 1); one = u < 2; "};

Filtered RunModel(const std::string& model, const Data& data, int particles) {
  const std::vector<double> parameters = {1};
  return RunFilter(*Bind(model, data), {.particles = particles}, {.parameters = parameters});
}

double LogDensity(const char* one, const std::string& law, double y) {
  return RunModel(absl::StrCat(one, "}\nobservation { y ~ ", law, " }"), {.columns = {{"y", {y}}}},
                  9)
      .log_likelihood;
}

struct Point {
  double x;
  double density;
  double cdf;
};

void ExpectLaw(const std::string& law, const std::vector<Point>& points) {
  for (const char* one : kOnes) {
    SCOPED_TRACE(absl::StrCat(law, " after ", one));
    std::string model = absl::StrCat(one, "x ~ ", law, " }\n");
    for (size_t i = 0; i < points.size(); ++i) {
      absl::StrAppendFormat(&model, "output below%d = x <= %.17g\n", i, points[i].x);
      if (law.find("within") != std::string::npos) continue;
      absl::StrAppendFormat(&model, "output cdf%d = cdf(%s, %.17g)\n", i, law, points[i].x);
    }
    Filtered drawn = RunModel(model, {.times = {1}}, kDraws);
    EXPECT_THAT(drawn.invalid_by_line, testing::IsEmpty());
    for (size_t i = 0; i < points.size(); ++i) {
      const auto [x, density, cdf] = points[i];
      const double log_density = std::log(density);
      EXPECT_NEAR(LogDensity(one, law, x), log_density, 1e-9 * (1 + std::abs(log_density))) << x;
      // This file makes some 500 such comparisons.
      EXPECT_NEAR(drawn.reported[absl::StrCat("below", i)][0].mean, cdf,
                  4.5 * std::sqrt(cdf * (1 - cdf) / kDraws) + 1e-12)
          << x;
      for (const Summary& exact : drawn.reported[absl::StrCat("cdf", i)]) {
        EXPECT_NEAR(exact.mean, cdf, 1e-10) << x;
      }
    }
  }
}

template <typename Oracle>
void ExpectLike(const std::string& law, const Oracle& oracle) {
  std::vector<Point> points;
  for (const double level : {0.01, 0.2, 0.5, 0.8, 0.99}) {
    const double x = math::quantile(oracle, level);
    points.push_back({x, math::pdf(oracle, x), math::cdf(oracle, x)});
  }
  ExpectLaw(law, points);
}

// `before` is the greatest value that is cut off below.
template <typename Oracle>
void ExpectTruncated(const std::string& law, const Oracle& oracle, double before, double high,
                     const std::vector<double>& values) {
  const auto above = [&](double x) { return math::cdf(math::complement(oracle, x)); };
  const double mass = above(before) - above(high);
  std::vector<Point> points;
  points.reserve(values.size());
  for (const double x : values) {
    points.push_back({x, math::pdf(oracle, x) / mass, (above(before) - above(x)) / mass});
  }
  ExpectLaw(law, points);
}

TEST(Distributions, OnTheWholeLine) {
  ExpectLike("normal(3 * one, 2 * one)", math::normal(3, 2));
  ExpectLike("normal(3, variance = 4 * one)", math::normal(3, 2));
  ExpectLike("normal(one, 3 * exp(one / 2))", math::normal(1, 3 * std::exp(0.5)));
  ExpectLike("cauchy(3 * one, 2 * one)", math::cauchy(3, 2));
  ExpectLike("laplace(3 * one, 2 * one)", math::laplace(3, 2));
  for (const double df : {0.7, 4.0, 1e6}) {
    const math::students_t t(df);
    std::vector<Point> points;
    for (const double z : {-3.0, -0.5, 0.1, 2.0}) {
      points.push_back({3 + 2 * z, math::pdf(t, z) / 2, math::cdf(t, z)});
    }
    ExpectLaw(absl::StrCat("student_t(", df, " * one, 3 * one, 2 * one)"), points);
  }
}

TEST(Distributions, OfPositiveNumbers) {
  ExpectLike("lognormal(one, 0.5 * one)", math::lognormal(1, 0.5));
  ExpectLike("gamma(shape = 2.5 * one, rate = 4 * one)", math::gamma_distribution(2.5, 0.25));
  ExpectLike("gamma(scale = 4 * one, shape = 0.2 * one)", math::gamma_distribution(0.2, 4.0));
  ExpectLike("inverse_gamma(shape = 3 * one, scale = 5 * one)", math::inverse_gamma(3, 5));
  ExpectLike("exponential(rate = 4 * one)", math::exponential(4));
  ExpectLike("exponential(mean = 4 * one)", math::exponential(0.25));
}

TEST(Distributions, OnAnInterval) {
  ExpectLike("uniform(-one, 3 * one)", math::uniform(-1, 3));
  ExpectLike("beta(9 * one, 2 * one)", math::beta_distribution(9.0, 2.0));
  ExpectLike("beta(0.3 * one, 0.4 * one)", math::beta_distribution(0.3, 0.4));
}

TEST(Distributions, OfCounts) {
  ExpectLike("poisson(3.5 * one)", math::poisson(3.5));
  ExpectLike("poisson(20 * exp(5 * one))", math::poisson(20 * std::exp(5)));
  ExpectLike("binomial(12 * one, 0.3 * one)", math::binomial(12, 0.3));
  ExpectLike("binomial(5000 * one, 0.9 * one)", math::binomial(5000, 0.9));
  ExpectLike("bernoulli(0.3 * one)", math::bernoulli(0.3));
  ExpectLaw("categorical([0.2 * one, 0, 0.5, 0.3])", {{1, 0.2, 0.2}, {3, 0.5, 0.7}, {4, 0.3, 1}});
  std::vector<Point> points;
  double cdf = 0;
  for (int k = 0; k <= 4; ++k) {
    const double mass = math::binomial_coefficient<double>(7, k) *
                        math::beta(k + 2.0, 7 - k + 0.5) / math::beta(2.0, 0.5);
    points.push_back({1.0 * k, mass, cdf += mass});
  }
  ExpectLaw("beta_binomial(7, 2 * one, 0.5 * one)", points);
}

TEST(Distributions, NegativeBinomialHasTheVarianceOfItsMeanAndSize) {
  const math::negative_binomial oracle(0.5, 0.5 / 10.5);
  ASSERT_NEAR(math::variance(oracle), 210, 1e-9);
  ExpectLike("negative_binomial(mean = 10 * one, size = 0.5 * one)", oracle);
  const Summary x =
      RunModel("initial { x ~ negative_binomial(mean = 10, size = 0.5) }", {.times = {1}}, kDraws)
          .reported["x"][0];
  EXPECT_NEAR(x.sd * x.sd, 210, 4 * 210 * std::sqrt((math::kurtosis(oracle) - 1) / kDraws));
  ExpectLike("negative_binomial(mean = 4 * one, size = 1e15 * one)", math::poisson(4));
}

TEST(Distributions, TruncatedAreRenormalisedEvenFarInATail) {
  ExpectTruncated("normal(one, 2) within (0, inf)", math::normal(1, 2), 0, 1e9, {0.1, 1, 4});
  ExpectTruncated("normal(0, one) within (10, 11)", math::normal(0, 1), 10, 11, {10.02, 10.3});
  ExpectTruncated("gamma(shape = 2, rate = one) within (one, 3)", math::gamma_distribution(2.0), 1,
                  3, {1.5, 2.5});
  ExpectTruncated("poisson(3 * one) within (1, 5)", math::poisson(3), 0, 5, {1, 3, 5});
}

TEST(Distributions, GiveProbabilityZeroOutsideTheirSupportAndOneWhereCertain) {
  for (const char* one : kOnes) {
    for (const auto& [law, y] : std::vector<std::pair<std::string, double>>{
             {"lognormal(0, one)", 0},
             {"gamma(shape = one, rate = 1)", -1},
             {"uniform(0, one)", 1.5},
             {"beta(one, 1)", 2},
             {"poisson(0 * one)", 1},
             {"binomial(3 * one, 0.5)", 4},
             {"binomial(3, one)", 2},
             {"normal(0, one) within (0, inf)", -0.1},
             {"negative_binomial(mean = 0 * one, size = 2)", 1}}) {
      EXPECT_EQ(LogDensity(one, law, y), -INFINITY) << law;
    }
    for (const char* law : {"poisson(0 * one)", "binomial(0 * one, 0.5)", "binomial(3, 0 * one)",
                            "bernoulli(0 * one)", "negative_binomial(mean = 0 * one, size = 2)"}) {
      EXPECT_NEAR(LogDensity(one, law, 0), 0, 1e-14) << law;
    }
  }
}

double JointLogDensity(const char* one, const std::string& law, const std::vector<double>& y) {
  Data data;
  for (size_t i = 0; i < y.size(); ++i) data.columns[absl::StrCat("y[", i + 1, "]")] = {y[i]};
  return RunModel(absl::StrCat(one, "}\nobservation { y ~ ", law, " }"), data, 9).log_likelihood;
}

TEST(Distributions, OfVectorsHaveTheirJointAndMarginalDensities) {
  for (const char* one : kOnes) {
    const std::string normal = "multi_normal([one, 2], [[4 * one, 1.2], [1.2, 1]])";
    EXPECT_NEAR(JointLogDensity(one, normal, {0, 3}), LogNormal(0, 1, 4) + LogNormal(3, 1.7, 0.64),
                1e-12);
    EXPECT_NEAR(JointLogDensity(one, normal, {kMissing, 3}), LogNormal(3, 2, 1), 1e-12);
    const std::string counts = "multinomial(6 * one, [0.2 * one, 0.5, 0.3])";
    EXPECT_NEAR(JointLogDensity(one, counts, {1, 3, 2}), std::log(60 * 0.2 * 0.125 * 0.09), 1e-12);
    EXPECT_NEAR(JointLogDensity(one, counts, {kMissing, 3, kMissing}), std::log(20.0 / 64), 1e-12);
    EXPECT_EQ(JointLogDensity(one, counts, {1, 3, 1}), -INFINITY);
    const std::string shares = "dirichlet([2 * one, 1, 3])";
    EXPECT_NEAR(JointLogDensity(one, shares, {0.2, 0.3, 0.5}), std::log(60 * 0.2 * 0.25), 1e-12);
    EXPECT_NEAR(JointLogDensity(one, shares, {0.2, kMissing, kMissing}),
                std::log(math::pdf(math::beta_distribution(2.0, 4.0), 0.2)), 1e-12);
  }
}

TEST(Distributions, OfVectorsAreDrawnWithTheirMoments) {
  const auto expect = [](const std::string& law, double first, double second, double product) {
    Filtered drawn = RunModel(absl::StrCat(kOnes[2], "x ~ ", law, " }\noutput both = x[1] * x[2]"),
                              {.times = {1}}, kDraws);
    for (const auto& [name, mean] :
         {std::pair{"x[1]", first}, {"x[2]", second}, {"both", product}}) {
      const Summary& summary = drawn.reported[name][0];
      EXPECT_NEAR(summary.mean, mean, 4 * summary.sd / std::sqrt(kDraws)) << law << " " << name;
    }
  };
  expect("multi_normal([one, 2], [[4 * one, 1.2], [1.2, 1]])", 1, 2, 3.2);
  expect("multi_normal([one, 2], [[4 * one, 2], [2, 1]])", 1, 2, 4);
  expect("multinomial(6 * one, [0.2 * one, 0.5, 0.3])", 1.2, 3, 30 * 0.2 * 0.5);
  expect("dirichlet([2 * one, 1, 3])", 2.0 / 6, 1.0 / 6, 2.0 / 42);
  expect("dirichlet([0.002 * one, 0.001, 0.003])", 2.0 / 6, 1.0 / 6, 2e-6 / 0.006 / 1.006);
}

TEST(Distributions, PoissonTakesAnyFiniteMean) {
  for (const double mean : {0.0, 1e10, 1e18}) {
    Filtered drawn =
        RunModel(absl::StrFormat("initial { x ~ poisson(%g) }\noutput z = x - %g", mean, mean),
                 {.times = {1}}, kDraws);
    EXPECT_NEAR(drawn.reported["z"][0].mean, 0, 4 * std::sqrt(mean / kDraws));
    EXPECT_NEAR(drawn.reported["z"][0].sd, std::sqrt(mean), 4 * std::sqrt(mean / 2 / kDraws));
  }
}

TEST(Distributions, NameTheLineOfAnInvalidArgument) {
  for (const char* one : kOnes) {
    for (const char* law :
         {"poisson(inf * one)", "poisson(inf * one - inf)", "binomial(1e7 + 0.5 * one, 0.1)",
          "binomial(3, 2 * one)", "categorical([0.5, 0.6 * one])", "gamma(shape = -one, rate = 1)",
          "multi_normal([0, 0], [[1, 2 * one], [2, 1]])"}) {
      const std::string model = absl::StrCat(one, "\nx ~ ", law, " }");
      const Filtered drawn = RunModel(model, {.times = {1}}, 9);
      EXPECT_EQ(drawn.log_likelihood, -INFINITY) << model;
      EXPECT_THAT(drawn.collapse,
                  HasSubstr(absl::StrCat("line ", 1 + std::ranges::count(model, '\n'))));
    }
  }
}

TEST(Distributions, RefuseACountThatIsNotWhole) {
  for (const char* law :
       {"poisson(1)", "binomial(9, 0.5)", "negative_binomial(mean = 1, size = 1)"}) {
    const auto bound =
        TryBind(absl::StrCat("observation { y ~ ", law, " }"), {.columns = {{"y", {1, 2.5}}}});
    EXPECT_THAT(bound.status().ToString(), testing::AllOf(HasSubstr("row 2"), HasSubstr("2.5")));
  }
}

}  // namespace
}  // namespace motes
