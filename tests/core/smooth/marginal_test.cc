// The marginal particle filter and its paths, against a sum over every sequence of regimes.
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <vector>

#include "core/language/forms/linear_part.h"
#include "core/smooth/paths.h"
#include "tests/core/filter/scenario.h"

namespace motes::scenario {
namespace {

const std::vector<double> kData = {0.3, 2.9, kMissing, 3.4, -1, -0.6};
constexpr char kSwitching[] = R"(
    initial { x ~ normal(0, 1); k = 0 }
    transition {
      k[t] ~ bernoulli(if k[t-1] == 1 then 0.6 else 0.3)
      x[t] ~ normal(0.8 * x[t-1], if k[t] == 1 then 2 else 0.3)
    }
    observation { y ~ normal(x, 0.2 + 0.3 * k) })";

struct Enumeration {
  Enumeration() {
    for (int regimes = 0; regimes < 1 << kData.size(); ++regimes) {
      Kalman filter = {0, 1};
      std::vector<Kalman> predicted, filtered;
      for (size_t t = 0; t < kData.size(); ++t) {
        const bool now = (regimes >> t & 1) != 0, before = t > 0 && (regimes >> (t - 1) & 1) != 0;
        const double chance = before ? 0.6 : 0.3;
        filter.log_likelihood += std::log(now ? chance : 1 - chance);
        filter.Predict(0.8, now ? 4 : 0.09);
        predicted.push_back(filter);
        filter.Update(kData[t], 1, now ? 0.25 : 0.04);
        filtered.push_back(filter);
      }
      const double weight = std::exp(filter.log_likelihood);
      likelihood += weight;
      for (size_t t = kData.size(); t-- > 0;) {
        moments[t][0] += weight * filter.mean;
        moments[t][1] += weight * (filter.mean * filter.mean + filter.variance);
        if (t == 0) break;
        const double gain = 0.8 * filtered[t - 1].variance / predicted[t].variance;
        filter = {
            filtered[t - 1].mean + gain * (filter.mean - predicted[t].mean),
            filtered[t - 1].variance + gain * gain * (filter.variance - predicted[t].variance)};
      }
    }
  }

  double likelihood = 0;
  std::vector<std::array<double, 2>> moments{
      kData.size()};  // of the smoothed x, times the likelihood
};

std::shared_ptr<const FilterMethod> MethodOf(const char* name,
                                             const std::shared_ptr<const BoundModel>& bound) {
  const FilterKind& kind = *FindFilterKind(name);
  return FilterMethod::Create(kind, bound, kind.defaults).value();
}

TEST(Marginal, IsUnbiasedAndSoAreItsWeightedPaths) {
  const Enumeration exact;
  const auto bound = Bind(kSwitching, {{{"y", kData}}});
  const auto method = MethodOf("marginal", bound);
  ASSERT_EQ(bound->model().reported[0].name, "x");
  Executor executor;
  const std::unique_ptr<PathSampler> sampler = MakePathSampler(*method, 8, std::array{0}, executor);
  Average ratios;
  std::vector<std::array<Average, 2>> moments(kData.size());
  Paths paths({0, std::ssize(kData)}, 1, 1);
  Cloud ends(bound->plan().rings, 1);
  for (int run = 0; run < 40'000; ++run) {
    ASSERT_TRUE(sampler->Prepare({.key = RandomKey(run), .group = 0}).ok());
    sampler->Draw(RandomKey(run).With(99), {0, 1}, paths, ends);
    const double ratio = std::exp(sampler->filter().log_likelihood()) / exact.likelihood;
    ratios.Add(ratio);
    for (int row = 0; row < kData.size(); ++row) {
      for (const int power : {1, 2})
        moments[row][power - 1].Add(ratio * (std::pow(*paths.At(row, 0), power) -
                                             exact.moments[row][power - 1] / exact.likelihood));
    }
  }
  EXPECT_NEAR(ratios.mean(), 1, 4 * ratios.error());
  EXPECT_LT(ratios.error(), 0.01);
  for (const auto& row : moments) {
    for (const Average& moment : row) EXPECT_NEAR(moment.mean(), 0, 4 * moment.error());
    EXPECT_LT(row[0].error(), 0.015);
  }
}

TEST(Marginal, IsTheKalmanFilterWhereAllIsLinear) {
  const auto bound =
      Bind(R"(initial { a ~ normal(0, 1); b ~ normal(a, 2) }
      transition { let e ~ normal(0, 1); a[t] = a[t-1] + b[t-1] + e / 2; b[t] = 0.5 * b[t-1] + e }
      observation { y ~ multi_normal([a, a - b], [[1, 0.3], [0.3, 2]]) })",
           {{{"y[1]", kData}, {"y[2]", {1, kMissing, 0, 2, 1, 0}}}, {1, 2, 2, 5, 6, 7}});
  Executor executor;
  EXPECT_NEAR(*MethodOf("marginal", bound)->Make(3, executor)->Run({}),
              *MethodOf("kalman", bound)->Make(1, executor)->Run({}), 1e-10);
}

// The position is drawn, and tells of the velocity. The bootstrap filter gives the answer.
TEST(Marginal, IsUnbiasedWhereTheOtherStatesReadTheLinearOnes) {
  const auto bound = Bind(R"(initial { x ~ normal(0, 1); v ~ normal(0.5 * x, 1) }
      transition { let a ~ normal(0, 0.5); x[t] = x[t-1] + v[t-1] + a / 2; v[t] ~ normal(0.7 * v[t-1] + a - 0.2 * sin(x[t-1]), 0.2) }
      observation { y ~ student_t(4, x, 1.5); z ~ normal(v * cos(x), 1) })",
                          {{{"y", kData}, {"z", {1, 0, 0.5, -1, kMissing, 0}}}});
  EXPECT_EQ(FindLinearPart(bound->model(), false)->states, std::vector{1});
  Executor executor;
  std::array<Average, 2> estimates;
  const auto plain = MethodOf("bootstrap", bound), marginal = MethodOf("marginal", bound);
  const std::array filters = {plain->Make(200, executor), marginal->Make(16, executor)};
  for (int run = 0; run < 30'000; ++run) {
    for (const int i : {0, 1})
      estimates[i].Add(std::exp(*filters[i]->Run({.key = RandomKey(run)})));
  }
  EXPECT_NEAR(estimates[1].mean(), estimates[0].mean(),
              4 * std::hypot(estimates[0].error(), estimates[1].error()));
  EXPECT_LT(estimates[1].error(), 0.01 * estimates[0].mean());
}

TEST(Marginal, SaysWhenNoStateIsLinear) {
  const auto bound = Bind(
      "initial { h ~ normal(0, 1) }\ntransition { h[t] ~ normal(h[t-1], 1) }\nobservation { y ~ "
      "normal(0, exp(h)) }",
      {{{"y", kData}}});
  EXPECT_EQ(FindLinearPart(bound->model(), false).status().message(),
            "line 3: no state is linear and Gaussian given the others");
}

}  // namespace
}  // namespace motes::scenario
