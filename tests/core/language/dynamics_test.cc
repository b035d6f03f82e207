// Continuous time, against closed forms and the master equation.
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

using namespace scenario;  // NOLINT(google-build-using-namespace)

constexpr int kParticles = 100'000;

// The model left to itself, seen at `times`.
Filtered Evolve(const std::string& model, const std::vector<double>& times,
                int particles = kParticles) {
  return RunFilter(*Bind("time when\n" + model, {.times = times}), {.particles = particles});
}

double Error(const Summary& summary) { return summary.sd / std::sqrt(kParticles); }

void ExpectMean(const Summary& summary, double mean) {
  EXPECT_NEAR(summary.mean, mean, 4 * Error(summary));
}

TEST(Differentials, OrnsteinUhlenbeckApproachesKalmanAtIrregularTimes) {
  const Data data = {.columns = {{"y", {2.5, 2.9, -0.4}}}, .times = {0.3, 0.35, 7}};
  Kalman exact = {.mean = 3};
  for (size_t row = 0; row < 3; ++row) {
    const double decay = std::exp(-1.5 * (data.times[row] - (row == 0 ? 0 : data.times[row - 1])));
    exact.Predict(decay, (1 - decay * decay) / 3);
    exact.Update(data.columns.at("y")[row], 1, 0.25);
  }
  const auto ratio = [&](double step) {
    const auto bound =
        Bind(absl::StrCat("time when; initial(at = 0) { x = 3 }\ndynamics(step = ", step,
                          ") { d(x) = -1.5 * x * dt + dW }\n"
                          "observation { y ~ normal(x, 0.5) }"),
             data);
    return LikelihoodRatios(*bound, {}, exact.log_likelihood, 100);
  };
  const Average coarse = ratio(0.3), fine = ratio(0.001);
  EXPECT_GT(std::abs(coarse.mean() - 1), 10 * coarse.error());
  EXPECT_NEAR(fine.mean(), 1, 4 * fine.error());
}

TEST(Differentials, TakeTheFewestEqualStepsFromValuesAtTheirStart) {
  Filtered run = Evolve(R"(initial(at = 0) { x = 1; y = 0 }
    dynamics(step = 0.1) { d(x) = x * dt; d(y) = x * dt })",
                        {0.3, 0.55});
  EXPECT_NEAR(run.reported["x"][0].mean, std::pow(1.1, 3), 1e-12);
  EXPECT_NEAR(run.reported["x"][1].mean, std::pow(1.1, 3) * std::pow(1 + 0.25 / 3, 3), 1e-12);
  EXPECT_NEAR(run.reported["y"][1].mean, run.reported["x"][1].mean - 1, 1e-12);
}

TEST(Differentials, ShareTheNoiseThatTheyNameAlike) {
  Filtered run = Evolve(R"(initial(at = 0) { a = 0; b = 0; c = 0 }
    dynamics(step = 0.25) { d(a) = dW; d(b) = 3 * dW + dW[1]; d(c) = dW[2] + dW[1] }
    output ab = a * b; output ac = a * c; output bc = b * c; output bb = b * b)",
                        {2});
  ExpectMean(run.reported["ab"][0], 6);
  ExpectMean(run.reported["ac"][0], 0);
  ExpectMean(run.reported["bc"][0], 2);
  ExpectMean(run.reported["bb"][0], 20);
}

TEST(Differentials, RungeKuttaIsOfTheFourthOrder) {
  const auto errors = [](double step) {
    Filtered run =
        Evolve(absl::StrCat("initial(at = 0) { x = 1; v = 0; z = 1 }\ndynamics(step = ", step,
                            ", method = rk4) { d(x) = v * dt; d(v) = -x * dt\n"
                            "d(z) = z * cos(t) * dt }"),
               {2});
    return std::array{run.reported["x"][0].mean - std::cos(2),
                      run.reported["z"][0].mean - std::exp(std::sin(2))};
  };
  for (const int i : {0, 1}) EXPECT_NEAR(errors(0.02)[i] / errors(0.01)[i], 16, 1);
}

TEST(Flows, CompetingExitsShareOneDrawAndCountSinceThePreviousRow) {
  for (const char* options : {"step = 0.5", "method = gillespie"}) {
    SCOPED_TRACE(options);
    Filtered run =
        Evolve(absl::StrCat("initial(at = 0) { A = 20; B = 0; C = 0 }\ndynamics(", options, R"() {
      moved: A -> B at 0.6 * A; A -> C at A / 5; lost: A -> at 0.2 * A }
      output both = B * C; output rest = 20 - A - B - C - lost)"),
               {1, 1, 2.5});
    const double gone = 1 - std::exp(-1);
    ExpectMean(run.reported["A"][0], 20 * std::exp(-1));
    ExpectMean(run.reported["B"][0], 20 * 0.6 * gone);
    ExpectMean(run.reported["both"][0], 20 * 19 * 0.6 * 0.2 * gone * gone);
    EXPECT_EQ(run.reported["rest"][0].mean, 0);
    EXPECT_EQ(run.reported["rest"][0].sd, 0);
    EXPECT_EQ(run.reported["moved"][1].mean, run.reported["moved"][0].mean);
    ExpectMean(run.reported["moved"][2], 20 * 0.6 * (std::exp(-1) - std::exp(-2.5)));
  }
}

TEST(Flows, AnInflowIsPoissonAndNoRateEmptiesACompartmentTwice) {
  for (const char* options : {"step = 0.4", "method = gillespie"}) {
    Filtered run =
        Evolve(absl::StrCat("initial(at = 0) { N = 0; A = 3; B = 0 }\ndynamics(", options,
                            ") { -> N at 2.5; A -> B at 1e6 }\noutput none = N == 0"),
               {1});
    ExpectMean(run.reported["N"][0], 2.5);
    ExpectMean(run.reported["none"][0], std::exp(-2.5));
    EXPECT_EQ(run.reported["A"][0].mean, 0);
    EXPECT_EQ(run.reported["B"][0].mean, 3);
  }
}

// The mean number infected at t = 2 in the epidemic below, by its master equation.
double ExactlyInfected() {
  constexpr int kSize = 21, kSteps = 100'000;
  constexpr double kStep = 2.0 / kSteps;
  std::array<std::array<double, kSize>, kSize> chance = {};
  chance[18][2] = 1;
  for (int step = 0; step < kSteps; ++step) {
    auto next = chance;
    for (int s = 0; s < kSize; ++s) {
      for (int i = 1; s + i < kSize; ++i) {
        const double infect = chance[s][i] * 0.1 * s * i * kStep,
                     recover = chance[s][i] * 0.5 * i * kStep;
        next[s][i] -= infect + recover;
        next[s][i - 1] += recover;
        if (s > 0) next[s - 1][i + 1] += infect;
      }
    }
    chance = next;
  }
  double mean = 0;
  for (const auto& row : chance) {
    for (int i = 0; i < kSize; ++i) mean += i * row[i];
  }
  return mean;
}

TEST(Flows, EulerApproachesGillespieWhichIsExact) {
  const auto infected = [](const std::string& options, const std::string& infection = "S -> I") {
    return Evolve(absl::StrCat("initial(at = 0) { S = 18; I = 2 }\ndynamics(", options, ") { ",
                               infection, " at 0.1 * S * I; I -> at 0.5 * I }"),
                  {2})
        .reported["I"][0];
  };
  const double exact = ExactlyInfected();
  const Summary gillespie = infected("method = gillespie");
  ExpectMean(gillespie, exact);
  ExpectMean(infected("method = gillespie, step = 0.3", "S + I -> 2 I"), exact);
  double last_gap = INFINITY;
  for (const char* step : {"step = 0.4", "step = 0.2", "step = 0.1"}) {
    const double gap = std::abs(infected(step).mean - gillespie.mean);
    EXPECT_LT(gap, last_gap) << step;
    EXPECT_GT(gap, 4 * Error(gillespie)) << step;
    last_gap = gap;
  }
  const Summary fine = infected("step = 0.002");
  EXPECT_NEAR(fine.mean, gillespie.mean, 4 * std::hypot(Error(fine), Error(gillespie)));
  ExpectMean(fine, exact);
}

TEST(Flows, MixWithDifferentials) {
  // The rate is t at the start of each step: 0, 0.5, 1 and 1.5.
  for (const char* options : {"step = 0.5", "step = 0.5, method = gillespie"}) {
    Filtered run = Evolve(absl::StrCat("initial(at = 0) { N = 0; r = 0 }\ndynamics(", options,
                                       ") { d(r) = dt; -> N at r }"),
                          {2});
    EXPECT_NEAR(run.reported["r"][0].mean, 2, 1e-12);
    ExpectMean(run.reported["N"][0], 1.5);
  }
}

TEST(Flows, ANegativeRateOrAFractionalCountIsInvalid) {
  for (const char* options : {"step = 0.5", "method = gillespie"}) {
    for (const char* start : {"A = 5; r = -1", "A = 5.5; r = 1"}) {
      const Filtered run = Evolve(absl::StrCat("initial(at = 0) { ", start, " }\ndynamics(",
                                               options, ") { A -> at r * A }"),
                                  {1}, 9);
      EXPECT_EQ(run.log_likelihood, -INFINITY);
      EXPECT_THAT(run.collapse, testing::HasSubstr("line 3"));
    }
  }
}

TEST(Explosions, NeitherHangNorWrapAround) {
  Filtered run = Evolve(
      "initial(at = 0) { I = 100 }\ntransition { I[t] ~ poisson(10 * I[t-1]) }\n"
      "output scaled = I / 1e102",
      {100});
  ExpectMean(run.reported["scaled"][0], 1);
  run = Evolve("initial(at = 0) { x = 1 }\ndynamics(step = 0.1) { d(x) = x^2 * dt }", {9});
  EXPECT_THAT(run.collapse, testing::HasSubstr("'x' must be finite"));
}

}  // namespace
}  // namespace motes
