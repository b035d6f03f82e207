// The Laplace approximation and the twisted filter, against the Kalman recursion and quadrature.
#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numeric>
#include <string>
#include <vector>

#include "core/filter/laplace/solver.h"
#include "core/filter/method.h"
#include "core/language/forms/standardized.h"
#include "tests/core/filter/scenario.h"

namespace motes::scenario {
namespace {

const std::vector<double> kCounts = {3, 0, kMissing, 7, 12, 4, 0, 1, 25, 9};

std::shared_ptr<const FilterMethod> MethodOf(const char* name,
                                             const std::shared_ptr<const BoundModel>& bound) {
  const FilterKind& kind = *FindFilterKind(name);
  return FilterMethod::Create(kind, bound, kind.defaults).value();
}

double LogLikelihood(const char* name, const std::shared_ptr<const BoundModel>& bound,
                     int64_t particles = 1) {
  Executor executor;
  return MethodOf(name, bound)->Make(particles, executor)->Run({}).value();
}

double LogPoisson(double y, double log_mean) {
  return y * log_mean - std::exp(log_mean) - std::lgamma(y + 1);
}

// The filter of one state on a fine grid. It starts as N(0, 1), and a step adds noise of sd 0.5.
struct Quadrature {
  Quadrature(const std::function<double(double)>& drift,
             const std::function<double(double, double)>& log_density,
             const std::vector<double>& data) {
    constexpr int kPoints = 600;
    constexpr double kWidth = 0.025;
    const auto at = [](int i) { return (i - 0.5 * kPoints) * kWidth; };
    std::vector<double> mass(kPoints);
    for (int i = 0; i < kPoints; ++i) mass[i] = kWidth * std::exp(LogNormal(at(i), 0, 1));
    for (const double y : data) {
      std::vector<double> next(kPoints);
      for (int j = 0; j < kPoints; ++j) {
        for (int i = 0; i < kPoints; ++i)
          next[j] += mass[i] * kWidth * std::exp(LogNormal(at(j), drift(at(i)), 0.25));
        if (!std::isnan(y)) next[j] *= std::exp(log_density(y, at(j)));
      }
      const double total = std::accumulate(next.begin(), next.end(), 0.0);
      log_likelihood += std::log(total);
      means.push_back(0);
      for (int i = 0; i < kPoints; ++i) means.back() += at(i) * (mass[i] = next[i] / total);
    }
  }

  double log_likelihood = 0;
  std::vector<double> means;
};

void ExpectUnbiased(const std::shared_ptr<const BoundModel>& bound, double exact,
                    double most_error) {
  Executor executor;
  const auto method = MethodOf("twisted", bound);
  for (const int particles : {1, 4}) {
    const std::unique_ptr<Filter> filter = method->Make(particles, executor);
    Average ratios;
    for (int i = 0; i < 40'000; ++i)
      ratios.Add(std::exp(filter->Run({.key = RandomKey(i)}).value() - exact));
    EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error()) << particles;
    EXPECT_LT(ratios.error(), most_error);
  }
}

// Singular noise, a lag, two draws in a step, an effect, gaps, a repeated time and two groups.
TEST(Laplace, AndTwistingAreExactOnALinearGaussianModel) {
  const auto bound = Bind(R"(effect drift ~ normal(0.2, 0.5)
      initial { x ~ normal(drift, 2); v ~ normal(0.1 * x, 1) }
      transition {
        let a ~ normal(0, 0.3)
        let b ~ normal(0, 0.2)
        x[t] = x[t-1] + v[t-1] + a / 2 + drift
        v[t] = 0.9 * v[t-1] - 0.1 * x[t-2] + a + b
      }
      observation { y ~ normal(x - v[t-1], 0.4) })",
                          {{{"y", kCounts}}, {1, 2, 3, 6, 6, 7, 1, 2, 4, 5}, {6}});
  const double exact = LogLikelihood("kalman", bound);
  EXPECT_NEAR(LogLikelihood("laplace", bound), exact, 1e-6);
  EXPECT_NEAR(LogLikelihood("twisted", bound, 1), exact, 1e-7);
  EXPECT_NEAR(LogLikelihood("twisted", bound, 300), exact, 1e-7);
}

TEST(Laplace, IsTheFormulaOfOneDimension) {
  const auto bound = Bind(
      "initial(at = first) { x ~ normal(0, 1) } transition { x[t] ~ normal(x[t-1], 1) } "
      "observation { y ~ poisson(exp(x)) }",
      {{{"y", {5}}}});
  double mode = 0;
  for (int i = 0; i < 50; ++i) mode += (5 - std::exp(mode) - mode) / (std::exp(mode) + 1);
  EXPECT_NEAR(LogLikelihood("laplace", bound),
              LogPoisson(5, mode) - mode * mode / 2 - std::log1p(std::exp(mode)) / 2, 1e-6);
}

TEST(Twisted, IsUnbiasedOnCounts) {
  const auto bound = Bind(
      "initial { x ~ normal(0, 1) } transition { x[t] ~ normal(0.3 + 0.8 * x[t-1], 0.5) } "
      "observation { y ~ poisson(exp(x)) }",
      {{{"y", kCounts}}});
  const Quadrature exact([](double x) { return 0.3 + 0.8 * x; }, LogPoisson, kCounts);
  ExpectUnbiased(bound, exact.log_likelihood, 0.005);
  EXPECT_NEAR(LogLikelihood("laplace", bound), exact.log_likelihood, 0.05);
}

// The density of an outlier is convex in the state.
// A zero under a wide prior is skewed. The Laplace approximation is centred at its mode, -1.2, and
// one step of averaging must take it most of the way to the mean.
TEST(Twisted, AveragingMovesTheGuideFromTheModeTowardsTheMean) {
  const auto bound = Bind(
      "initial(at = first) { x ~ normal(0, 2) } transition { x[t] ~ normal(x[t-1], 1) } "
      "observation { y ~ poisson(exp(x)) }",
      {{{"y", {0}}}});
  double mass = 0, mean = 0;
  for (int i = -2000; i < 2000; ++i) {
    const double x = i / 100.0, density = std::exp(LogNormal(x, 0, 4) + LogPoisson(0, x));
    mass += density;
    mean += x * density;
  }
  const LaplacePlan plan(*bound, WithNormalDraws(bound->model(), false).value());
  Executor executor;
  LaplaceSolver solver(plan, executor);
  ASSERT_TRUE(solver.Solve({}, 0, 1e-10));
  const LaplaceSolver::Stretch& start = solver.stretches()[1];
  const double mode = 2 * start.path[1][0];
  solver.Average();
  EXPECT_NEAR(mode + 2 * start.PolicyAt(0)[1], mean / mass, std::abs(mean / mass - mode) / 2);
}

TEST(Twisted, IsUnbiasedWithNonlinearStepsAndHeavyTails) {
  const std::vector<double> data = {0.5, 1.2, 6, 0.8, -0.4, -1};
  const auto bound = Bind(
      "initial { x ~ normal(0, 1) } transition { x[t] ~ normal(0.5 * x[t-1] + 0.4 * sin(x[t-1]), "
      "0.5) } observation { y ~ cauchy(x, 1) }",
      {{{"y", data}}});
  const Quadrature exact(
      [](double x) { return 0.5 * x + 0.4 * std::sin(x); },
      [](double y, double x) { return -std::log(std::numbers::pi * (1 + (y - x) * (y - x))); },
      data);
  ExpectUnbiased(bound, exact.log_likelihood, 0.02);
}

TEST(Twisted, ReportsEachRowGivenOnlyTheRowsSoFar) {
  const std::vector<double> data = {3, 2, 4, 3, 6};
  const auto bound = Bind(
      "initial { x ~ normal(0, 1) } transition { x[t] ~ normal(0.3 + 0.4 * x[t-1], 0.5) } "
      "observation { y ~ poisson(exp(x)) }",
      {{{"y", data}}});
  const Quadrature exact([](double x) { return 0.3 + 0.4 * x; }, LogPoisson, data);
  Executor executor;
  const auto method = MethodOf("twisted", bound);
  const std::unique_ptr<Filter> filter = method->Make(5000, executor);
  std::vector<Average> means(data.size());
  for (int run = 0; run < 40; ++run) {
    for (filter->Start({.key = RandomKey(run)}); !filter->done();) {
      const int64_t row = filter->Advance()->row;
      means[row].Add(filter->Summarize(std::array{0})[0].mean);
    }
  }
  for (size_t row = 0; row < data.size(); ++row) {
    EXPECT_NEAR(means[row].mean(), exact.means[row], 4.5 * means[row].error());
    EXPECT_LT(means[row].error(), 0.005);
  }
}

TEST(Twisted, GoesOnFromASnapshotBitForBit) {
  const auto bound = Bind(
      "initial { x ~ normal(0, 1) } transition { x[t] ~ normal(x[t-1], 0.5) } observation { y ~ "
      "poisson(exp(x)) }",
      {{{"y", kCounts}}});
  Executor executor;
  for (const char* name : {"twisted", "laplace"}) {
    const auto method = MethodOf(name, bound);
    const std::unique_ptr<Filter> whole = method->Make(50, executor),
                                  resumed = method->Make(50, executor);
    whole->Start({});
    for (int row = 0; row < 4; ++row) ASSERT_TRUE(whole->Advance().ok());
    ASSERT_TRUE(resumed->Resume({}, whole->Save()).ok());
    while (!whole->done())
      EXPECT_EQ(whole->Advance()->log_likelihood_increment,
                resumed->Advance()->log_likelihood_increment)
          << name;
  }
}

}  // namespace
}  // namespace motes::scenario
