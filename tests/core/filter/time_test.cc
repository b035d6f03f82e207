// When blocks run and what data they see, under the filter and under simulation alike.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/filter/simulate.h"
#include "tests/core/filter/scenario.h"

namespace motes {
namespace {

using scenario::Average;
using scenario::Bind;
using scenario::Data;
using scenario::kMissing;
using scenario::RunFilter;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

absl::StatusOr<SimulatedPath> TrySimulate(const std::string& model, const Data& data,
                                          int seed = 0) {
  Executor executor;
  return Simulate(*Bind(model, data, Purpose::kSimulate), {}, RandomKey(seed), executor);
}

// Checks the last reported quantity of a model whose states draw nothing.
void ExpectPath(const std::string& model, const Data& data, const std::vector<double>& wanted) {
  SCOPED_TRACE(model);
  const auto matches = testing::Pointwise(testing::DoubleNear(1e-9), wanted);
  const auto bound = Bind(model, data);
  EXPECT_THAT(scenario::Means(RunFilter(*bound).reported[bound->model().reported.back().name]),
              matches);
  EXPECT_THAT(TrySimulate(model, data).value().reported.back(), matches);
}

std::string Refusal(const std::string& model, const Data& data) {
  const absl::Status status = scenario::TryBind(model, data).status();
  EXPECT_TRUE(absl::IsInvalidArgument(status));
  return std::string(status.message());
}

std::string Model(const std::string& initial, const std::string& step) {
  return absl::StrCat("time day\n", initial, " { x = 0 }\n", step,
                      "\nobservation { y ~ normal(x, 1) }");
}

TEST(Time, CountsStepsFromTheInitialTime) {
  const std::string counter = "transition { x[t] = x[t-1] + 1 }";
  ExpectPath(Model("initial", counter), {.times = {5}}, {1});
  ExpectPath(Model("initial", counter), {.times = {5, 6, 6, 9}}, {1, 2, 2, 5});
  ExpectPath(Model("initial(at = first)", counter), {.times = {5, 6}}, {0, 1});
  ExpectPath(Model("initial(at = 0)", counter), {.times = {0, 1, 1000}}, {0, 1, 1000});
  ExpectPath(Model("initial", counter), {.times = {1, 2, 7, 9}, .group_starts = {2}}, {1, 2, 1, 3});
}

TEST(Time, IsTheTimeReachedInTransitionAndTheStartInDynamics) {
  ExpectPath(Model("initial", "transition(step = 7) { x[t] = x[t-1] + t }"), {.times = {7, 21}},
             {7, 42});
  ExpectPath(Model("initial", "transition(step = 0.1) { x[t] = t }"), {.times = {0.1, 0.3, 2020.7}},
             {0.1, 0.3, 2020.7});
  // Three steps of 0.1, then two of 0.075.
  ExpectPath(Model("initial", "dynamics(step = 0.1) { d(x) = t * dt }"), {.times = {0, 0.3, 0.45}},
             {0, 0.03, 0.03 + 0.075 * (0.3 + 0.375)});
}

TEST(Time, HoldsAnInputUntilTheNextRow) {
  const Data data = {{{"u", {1, 10, 100}}}, {2, 4, 5}};
  ExpectPath("input u\n" + Model("initial(at = 0)", "transition { x[t] = x[t-1] + u }"), data,
             {2, 13, 113});
  ExpectPath("input u\n" + Model("initial(at = 0)", "transition { x[t] = x[t-1] + u[t-1] }"), data,
             {0, 2, 12});
  ExpectPath("input u\n" + Model("initial(at = 0)", "dynamics(step = 0.5) { d(x) = u * dt }"), data,
             {2, 4, 14});
}

TEST(Time, LagsStatesBySteps) {
  ExpectPath(R"(initial { x = 1; x[t-1] = 1; x[t-9] = 50 }
    transition { x[t] = x[t-1] + x[t-2] }
    observation { y ~ normal(x, 1) }
    output earlier = x[t-3])",
             {.times = {1, 2, 3, 6}}, {0, 1, 1, 5});
  ExpectPath(R"(initial { a = 1; b = 2 }
    transition { a[t] = b[t-1]; b[t] = a[t-1] }
    observation { y ~ normal(a, 1) })",
             {.times = {1, 2, 5}}, {1, 2, 1});
}

TEST(Time, LagsDataWithinItsGroupHoweverLongTheSeries) {
  // Too many steps for their data to be kept, so it is read again in each run.
  constexpr int kRows = 3000, kGap = 1500;
  Data data{.group_starts = {1001}};
  std::vector<double> wanted(kRows);
  for (int row = 0; row < kRows; ++row) {
    data.times.push_back(row * kGap);
    data.columns["u"].push_back(row + 1);
    wanted[row] = row == 1001 ? 0 : row;
  }
  const auto bound = Bind("input u\n" + Model("initial", "transition { x[t] = u[t-2] }"), data);
  EXPECT_EQ(scenario::Means(RunFilter(*bound).reported["x"]), wanted);
}

TEST(Time, ScoresEveryRepeatedMeasurement) {
  const auto bound =
      Bind(Model("initial", "transition { x[t] = x[t-1] + 1 }"), {{{"y", {3, 5, 7}}}, {1, 1, 2}});
  EXPECT_NEAR(
      RunFilter(*bound).log_likelihood,
      scenario::LogNormal(3, 1, 1) + scenario::LogNormal(5, 1, 1) + scenario::LogNormal(7, 2, 1),
      1e-12);
}

TEST(Time, RefusesRowsThatTheClockCannotReach) {
  const std::string weekly = "transition(step = 7) { x[t] = 1 }";
  EXPECT_THAT(Refusal(Model("initial", weekly), {.times = {1, 8, 16}}),
              AllOf(HasSubstr("row 3"), HasSubstr("off the grid"), HasSubstr("15 and 22")));
  EXPECT_THAT(Refusal(Model("initial(at = 7)", weekly), {.times = {0, 7}}),
              AllOf(HasSubstr("row 1"), HasSubstr("before the model's initial time")));
  EXPECT_THAT(
      Refusal(Model("initial", "dynamics(step = 0.001) { d(x) = dt }"), {.times = {0, 1e300}}),
      AllOf(HasSubstr("row 2"), HasSubstr("steps")));
  EXPECT_THAT(Refusal(Model("initial", weekly), {{{"y", {}}}}), HasSubstr("no rows"));
}

TEST(Time, RefusesMissingValuesThatAreNeeded) {
  EXPECT_THAT(
      Refusal("input u\nobservation { y ~ normal(u, 1) }", {{{"u", {1, kMissing}}, {"y", {1, 1}}}}),
      AllOf(HasSubstr("row 2: u is missing"), HasSubstr("line 2")));
  const std::string lagged = Model("initial", "transition { x[t] = y[t-1] }");
  EXPECT_THAT(Refusal(lagged, {{{"y", {1, kMissing, 1}}}}), HasSubstr("row 2: y is missing"));
  EXPECT_THAT(Refusal(lagged, {{{"y", {1, 1}}}, {1, 3}}), HasSubstr("row 2 needs y at 2"));
  EXPECT_THAT(Refusal("observation { y ~ poisson(3) }", {{{"y", {1, 2.5}}}}),
              HasSubstr("row 2: y = 2.5"));
}

TEST(Time, WarnsOfACountOverALongFirstGap) {
  const std::string model = R"(time day
    initial(at = 0) { S = 100 }
    dynamics(step = 1) { cases: S -> at 0.01 * S }
    observation { y ~ poisson(cases + 1) })";
  EXPECT_THAT(Bind(model, {.times = {30, 31, 32}})->warnings(), ElementsAre(HasSubstr("'cases'")));
  EXPECT_THAT(Bind(model, {.times = {1, 2, 3}})->warnings(), ElementsAre());
}

TEST(Simulate, DrawsStatesAndObservationsWithTheirMoments) {
  const std::string model = R"(initial { x = 0 }
    transition { x[t] ~ normal(x[t-1] + 1, 2) }
    observation { y ~ normal(x, 3) })";
  const auto bound = Bind(model, {.times = {1, 4}}, Purpose::kSimulate);
  Executor executor;
  Average mean, variance;
  for (int seed = 0; seed < 5000; ++seed) {
    const double y = Simulate(*bound, {}, RandomKey(seed), executor).value().columns[0][1];
    mean.Add(y), variance.Add((y - 4) * (y - 4));
  }
  EXPECT_NEAR(mean.mean(), 4, 4 * mean.error());
  EXPECT_NEAR(variance.mean(), 4 * 4 + 9, 4 * variance.error());
}

TEST(Simulate, LagsReadTheSimulatedValues) {
  const std::string model = "observation { if t > 1 { y ~ normal(2 * y[t-1] + 1, 0) } }";
  EXPECT_THAT(TrySimulate(model, {{{"y", {5, 100, 100}}}}).value().columns[0],
              ElementsAre(5, 11, 23));
  const SimulatedPath blank = TrySimulate(model, {.times = {1, 2, 3}}).value();
  EXPECT_THAT(blank.columns[0], ElementsAre(testing::IsNan(), 1, 3));
  EXPECT_THAT(blank.warnings, ElementsAre(HasSubstr("row 2")));
}

TEST(Simulate, NamesTheRowAndLineOfAnInvalidNumber) {
  const auto path = TrySimulate(R"(initial { x = 1.5 }
    transition { x[t] = x[t-1] - 1 }
    observation { y ~ poisson(x) })",
                                {.times = {1, 2, 3}});
  EXPECT_THAT(path.status().ToString(), AllOf(HasSubstr("row 2"), HasSubstr("line 3")));
}

}  // namespace
}  // namespace motes
