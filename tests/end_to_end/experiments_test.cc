// The classic experiments of examples/README.md, in a small form.

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <sstream>
#include <string>
#include <utility>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/end_to_end/fixture.h"
#include "tests/files/files.h"

namespace motes {
namespace {

class Experiments : public EndToEnd {
 protected:
  v1::Result Linear(const std::string& method, Words flags) {
    flags.insert(flags.begin(),
                 {"likelihood", ProjectPath("examples/linear.ssm"),
                  ProjectPath("examples/linear.csv"), "--set=b=1", "--seed=1", "--method", method});
    return Result(flags);
  }
};

TEST_F(Experiments, OnlyAFilterThatResamplesFindsTheLikelihood) {
  const auto grid = [&](const std::string& method) {
    return Linear(method, {"--grid=a=0.8:1.2:5", "--replicates=10"}).grid();
  };
  const v1::Grid exact = grid("kalman"), bootstrap = grid("bootstrap"), sis = grid("sis");
  const auto& estimates = bootstrap.log_likelihood();
  EXPECT_EQ(std::max_element(estimates.begin(), estimates.end()) - estimates.begin(), 2);
  EXPECT_NEAR(estimates[2], exact.log_likelihood(2),
              5 * bootstrap.log_likelihood_standard_error(2));
  for (int point = 0; point < 5; ++point)
    EXPECT_LT(sis.log_likelihood(point), exact.log_likelihood(point) - 100);
}

TEST_F(Experiments, TheGuidedFilterHasUnderATenthOfTheVariance) {
  const auto variance = [&](const std::string& method) {
    const v1::Result result = Linear(method, {"--set=a=1", "--replicates=300"});
    const double mean =
        std::accumulate(result.replicates().begin(), result.replicates().end(), 0.0) / 300;
    double squares = 0;
    for (const double estimate : result.replicates())
      squares += (estimate - mean) * (estimate - mean);
    return squares / 299;
  };
  EXPECT_LT(variance("guided"), variance("bootstrap") / 10);
}

TEST_F(Experiments, PimhAcceptsMoreWithMoreParticlesAndFewerRows) {
  const std::string path = std::filesystem::path(ProgramPath("motes")).parent_path();
  const Outcome outcome = Process({ProjectPath("examples/pimh_acceptance.sh")},
                                  {.directory = Path("."),
                                   .environment = {"PATH=" + path + ":/usr/bin:/bin", "ROWS=10 100",
                                                   "PARTICLES=20 200 1000"}})
                              .Wait();
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  std::istringstream table(outcome.out.substr(outcome.out.find('\n')));
  double last_short = -1, last_long = -1;
  for (int line = 0; line < 3; ++line) {
    std::string particles, few_rows, many_rows;
    ASSERT_TRUE(table >> particles >> few_rows >> many_rows) << outcome.out;
    EXPECT_GT(std::stod(few_rows), std::stod(many_rows)) << outcome.out;
    EXPECT_GT(std::stod(few_rows), std::exchange(last_short, std::stod(few_rows))) << outcome.out;
    EXPECT_GT(std::stod(many_rows), std::exchange(last_long, std::stod(many_rows))) << outcome.out;
  }
}

TEST_F(Experiments, TheSmallestEssOfAFixedLagGrowsWithTheParticles) {
  SKIP_WITHOUT_SHARED_FILES();
  const auto smallest = [&](const std::string& particles) {
    const v1::Result result =
        Result({"smooth", ProjectPath("examples/renewal.ssm"), SharedPath("data/nz_covid_100.csv"),
                "--set=sigma=0.2", "--lag=40", "--keep=r", "--seed=1", "--particles", particles});
    EXPECT_EQ(result.states().at("r").upper_95_size(), 100);
    return *std::min_element(result.ess().begin(), result.ess().end());
  };
  const double few = smallest("10000");
  EXPECT_THAT(few, testing::AllOf(testing::Gt(20), testing::Lt(100)));
  EXPECT_THAT(smallest("100000") / few, testing::AllOf(testing::Gt(7), testing::Lt(14)));
}

}  // namespace
}  // namespace motes
