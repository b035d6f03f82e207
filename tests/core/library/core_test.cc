// The installed face of the core, against closed forms.
#include "motes/core.h"

#include <cmath>
#include <numbers>
#include <string>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace motes::core {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr char kWalk[] = R"(group site
param s ~ lognormal(0, 1)
initial { x = 0 }
transition { x[t] ~ normal(x[t-1], s) }
observation { y ~ normal(x, 1) })";
constexpr char kData[] = "site,y\na,1\nb,4\na,2\n";

// The rows of a have the covariance [[2, 1], [1, 3]], and that of b the variance 2.
const double kExact = -1.5 * std::log(2 * std::numbers::pi) - 0.5 * std::log(10) - 0.7 - 4;

std::string Refusal(const absl::Status& status) {
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
  return std::string(status.message());
}

TEST(CoreLibrary, FiltersEachGroup) {
  const Result result = *Filter::Create(kWalk, kData, {.method = "kalman"})->Run({{"s", 1}}, 0);
  EXPECT_NEAR(result.log_likelihood, kExact, 1e-12);
  EXPECT_THAT(result.groups, ElementsAre("a", "a", "b"));
  EXPECT_THAT(result.times, ElementsAre(1, 2, 1));
  const RowSummary& x = result.states.at("x");
  EXPECT_THAT(x.median,
              ElementsAre(DoubleNear(0.5, 1e-12), DoubleNear(1.4, 1e-12), DoubleNear(2, 1e-12)));
  EXPECT_NEAR(x.upper_95[1], 1.4 + 1.959964 * std::sqrt(0.6), 1e-6);
}

TEST(CoreLibrary, TakesPositionsAndCodesForMissing) {
  const Options options = {
      .method = "kalman", .columns = {{"site", "@1"}, {"y", "@2"}}, .missing = {"-99"}};
  const Filter filter = *Filter::Create(kWalk, "a,1\nb,4\na,2\nb,-99\n", options);
  EXPECT_NEAR(*filter.LogLikelihood({{"s", 1}}, 0), kExact, 1e-12);
}

TEST(CoreLibrary, TheLikelihoodIsUnbiased) {
  constexpr int kRuns = 1000;
  const Filter filter = *Filter::Create(kWalk, kData, {.particles = 500});
  double sum = 0, squares = 0;
  for (int seed = 0; seed < kRuns; ++seed) {
    const double ratio = std::exp(*filter.LogLikelihood({{"s", 1}}, seed) - kExact);
    sum += ratio;
    squares += (ratio - 1) * (ratio - 1);
  }
  EXPECT_NEAR(sum / kRuns, 1, 4 * std::sqrt(squares) / kRuns);
}

TEST(CoreLibrary, RowsEndWhereTheLikelihoodDoes) {
  const Result result =
      *Filter::Create("observation { y ~ uniform(0, 2) }", "y\n1\n3\n1\n")->Run({}, 0);
  EXPECT_EQ(result.log_likelihood, -INFINITY);
  EXPECT_THAT(result.times, ElementsAre(1));
}

TEST(CoreLibrary, NamesWhatIsWrong) {
  const auto refusal = [](const char* model, const char* data, const Options& options) {
    return Refusal(Filter::Create(model, data, options).status());
  };
  EXPECT_THAT(refusal("observation { y ~ normal(0, z) }", kData, {}), HasSubstr("model:1:29"));
  EXPECT_THAT(refusal(kWalk, "site,z\na,1\n", {}), HasSubstr("'y'"));
  EXPECT_THAT(refusal(kWalk, kData, {.method = "best"}), HasSubstr("'bootstrap'"));
  EXPECT_THAT(refusal(kWalk, kData, {.method = "hmm"}), HasSubstr("line 4"));
  EXPECT_THAT(refusal(kWalk, kData, {.particles = 0}), HasSubstr("particles"));
  EXPECT_THAT(refusal(kWalk, kData, {.method = "kalman", .particles = 5}),
              HasSubstr("does not apply"));
  EXPECT_THAT(Refusal(Filter::Create(kWalk, kData)->LogLikelihood({}, 0).status()),
              HasSubstr("'s'"));
}

}  // namespace
}  // namespace motes::core
