// The samplers and optimisers, against values computed independently.

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <string>
#include <tuple>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/end_to_end/fixture.h"
#include "tests/end_to_end/nile_answers.h"
#include "tests/files/files.h"

namespace motes {
namespace {

class Parameters : public EndToEnd {
 protected:
  void SetUp() override {
    if (ExpectSharedFiles())
      answers_ = nlohmann::json::parse(ReadFile(SharedPath("reference.json")));
    answers_["nile"] = NileAnswers();
  }

  // The Nile's model and data are the project's own. Any other is reference material.
  v1::Result Run(const std::string& command, const std::string& model, Words flags, int seed = 1) {
    const bool own = model == "nile";
    flags.insert(
        flags.begin(),
        {command, own ? ProjectPath("examples/nile.ssm") : SharedPath("models/" + model + ".ssm"),
         own ? ProjectPath("examples/nile.csv")
             : SharedPath("data/" + answers_.at(model).at("data").get<std::string>()),
         "--seed", absl::StrCat(seed)});
    return Result(flags);
  }

  // An exact sampler is held to its own Monte Carlo error.
  void ExpectPosterior(const std::string& model, const v1::Result& result, bool online = false) {
    for (const auto& [name, answer] : answers_.at(model).at("posterior").items()) {
      const v1::ParameterSummary& found = result.parameters().at(name);
      const double sd = answer.at("sd");
      EXPECT_NEAR(found.mean(), answer.at("mean").get<double>(), online ? sd / 2 : 4 * found.mcse())
          << name;
      // As in posterior_test.cc.
      EXPECT_NEAR(found.sd(), sd, online ? sd / 2 : 4 * sd * std::sqrt(3 / found.ess_bulk()))
          << name;
      EXPECT_LT(found.mcse(), 0.15 * sd) << name;
    }
  }

  nlohmann::json answers_;
};

// A model and a method.
class ByMethod : public Parameters,
                 public testing::WithParamInterface<std::tuple<std::string, std::string>> {};

using ReferenceSampler = ByMethod;

TEST_P(ReferenceSampler, Matches) {
  const auto& [model, method] = GetParam();
  if (model != "nile") {
    SKIP_WITHOUT_SHARED_FILES();
  }
  const bool online = method == "liu-west" || method == "storvik" || method == "resample-move";
  const v1::Result result =
      Run("fit", model,
          online ? Words{"--method", method, "--particles=20000"} : Words{"--method", method});
  EXPECT_TRUE(result.fit().converged());
  ExpectPosterior(model, result, online);
  if (!answers_.at(model).contains("log_evidence")) return;
  // Liu and West's kernel changes the model a little.
  EXPECT_NEAR(result.log_evidence(), answers_.at(model).at("log_evidence").get<double>(),
              method == "liu-west" ? 0.5 : 4 * result.log_evidence_standard_error());
  EXPECT_LT(result.log_evidence_standard_error(), 0.15);
}

INSTANTIATE_TEST_SUITE_P(Gaussian, ReferenceSampler,
                         testing::Combine(testing::Values("linear", "nile"),
                                          testing::Values("pgibbs", "smc2", "importance", "pmc",
                                                          "liu-west", "storvik", "resample-move")));
INSTANTIATE_TEST_SUITE_P(Nonlinear, ReferenceSampler,
                         testing::Combine(testing::Values("growth"),
                                          testing::Values("pgibbs", "smc2", "pmc")));

using ReferenceOptimizer = ByMethod;

TEST_P(ReferenceOptimizer, Matches) {
  const auto& [model, method] = GetParam();
  if (model != "nile") {
    SKIP_WITHOUT_SHARED_FILES();
  }
  const v1::Result result = Run(
      "maximize", model,
      method == "noisy" ? Words{"--method=search", "--filter=lattice"} : Words{"--method", method});
  EXPECT_TRUE(result.maximum().converged());
  const nlohmann::json& maximum = answers_.at(model).at("maximum");
  // In standard errors.
  const double off = method == "search" ? 1e-3 : 0.25;
  for (const auto& [name, found] : result.parameters())
    EXPECT_NEAR(found.estimate(), maximum.at(name).get<double>(), off * found.standard_error())
        << name;
  EXPECT_NEAR(result.log_likelihood(), maximum.at("log_likelihood").get<double>(),
              1e-6 + off * off + 4 * result.log_likelihood_standard_error());
}

INSTANTIATE_TEST_SUITE_P(Gaussian, ReferenceOptimizer,
                         testing::Combine(testing::Values("linear", "nile"),
                                          testing::Values("search", "noisy", "if2", "em",
                                                          "gradient", "newton")));

class ScoreAndInformation : public Parameters {
 protected:
  // The two parameters are `at`, or with `logs` its exponentials.
  void ExpectKalmans(const std::string& model, const Words& names, std::array<double, 2> at,
                     bool logs) {
    const auto values = [&](double first, double second) {
      return absl::StrFormat("%s=%.17g,%s=%.17g", names[0],
                             logs ? std::exp(at[0] + first) : at[0] + first, names[1],
                             logs ? std::exp(at[1] + second) : at[1] + second);
    };
    constexpr double kStep = 1e-3;
    const auto f = [&](int i, int j) {
      return Run("likelihood", model, {"--method=kalman", "--set", values(i * kStep, j * kStep)})
          .log_likelihood();
    };
    const double cross = (f(1, -1) + f(-1, 1) - f(1, 1) - f(-1, -1)) / (4 * kStep * kStep);
    const std::vector<double> exact = {(f(1, 0) - f(-1, 0)) / (2 * kStep),
                                       (f(0, 1) - f(0, -1)) / (2 * kStep),
                                       (2 * f(0, 0) - f(1, 0) - f(-1, 0)) / (kStep * kStep),
                                       cross,
                                       cross,
                                       (2 * f(0, 0) - f(0, 1) - f(0, -1)) / (kStep * kStep)};

    constexpr int kSeeds = 10;
    std::vector<double> sums(6), squares(6);
    for (int seed = 1; seed <= kSeeds; ++seed) {
      const v1::MaximumReport found =
          Run("maximize", model,
              {"--method=newton", "--iterations=0", "--particles=5000", "--start", values(0, 0)},
              seed)
              .maximum();
      for (int i = 0; i < 6; ++i) {
        const double miss = (i < 2 ? found.score(i) : found.information(i - 2)) - exact[i];
        sums[i] += miss;
        squares[i] += miss * miss;
      }
    }
    for (int i = 0; i < 6; ++i) {
      const double error =
          std::sqrt((squares[i] - sums[i] * sums[i] / kSeeds) / (kSeeds - 1) / kSeeds);
      const double scale = i < 2 ? std::sqrt(exact[2 + 3 * i])
                                 : std::sqrt(exact[i < 4 ? 2 : 5] * exact[i % 2 == 0 ? 2 : 5]);
      // Student's t with 9 degrees of freedom passes 6 once in 5,000.
      EXPECT_NEAR(sums[i] / kSeeds, 0, 6 * error) << i << " is " << exact[i];
      EXPECT_LT(error, 0.03 * scale) << i;
    }
  }
};

TEST_F(ScoreAndInformation, OfLinearMatchFiniteDifferences) {
  SKIP_WITHOUT_SHARED_FILES();
  ExpectKalmans("linear", {"a", "b"}, {0.98, 1.1}, false);
}

TEST_F(ScoreAndInformation, OfTheNileMatchFiniteDifferences) {
  ExpectKalmans("nile", {"level_var", "noise_var"}, {8, 9.5}, true);
}

// The likelihood rises all the way to reported = 1, where its prior alone holds the fit back.
TEST_F(Parameters, IteratedFilteringAndAFitAgreeOnTheFlu) {
  SKIP_WITHOUT_SHARED_FILES();
  const v1::Result fit = Run("fit", "school_flu", {"--set=reported=0.95"}),
                   if2 = Run("maximize", "school_flu", {"--set=reported=0.95", "--method=if2"});
  for (const auto& [name, posterior] : fit.parameters()) {
    EXPECT_NEAR(if2.parameters().at(name).estimate(), posterior.mean(), posterior.sd() / 2) << name;
    EXPECT_NEAR(if2.parameters().at(name).standard_error(), posterior.sd(), posterior.sd() / 3)
        << name;
  }
}

TEST_F(Parameters, TheClassicRunOnLinearReachesThePosterior) {
  SKIP_WITHOUT_SHARED_FILES();
  ExpectPosterior("linear", Run("fit", "linear",
                                {"--start=a=0.1,b=2.5", "--particles=1000", "--iterations=2000",
                                 "--proposal-sd=0.1", "--filter=bootstrap"}));
}

TEST_F(Parameters, TheClassicRunOnGrowthReachesThePosterior) {
  SKIP_WITHOUT_SHARED_FILES();
  ExpectPosterior("growth", Run("fit", "growth",
                                {"--start=state_var=100,noise_var=100", "--particles=5000",
                                 "--iterations=400", "--state-draws=0"}));
}

TEST_F(Parameters, AComparisonAndAProfileAreWrittenOut) {
  const std::string first = Run("fit", "nile", {}).provenance().job_id(),
                    second = Run("fit", "nile", {"--set=level_var=1e-6"}).provenance().job_id();
  const v1::Result compared = Result({"compare", second, first, "--seed=1", "--out=out"});
  EXPECT_NEAR(compared.comparison(1).log_evidence(),
              answers_.at("nile").at("log_evidence").get<double>(),
              4 * compared.comparison(1).log_evidence_standard_error());
  EXPECT_THAT(Read("out/comparison.csv"), testing::HasSubstr("\n" + first + ","));
  Run("maximize", "nile", {"--profile=level_var", "--out=out"});
  EXPECT_THAT(Read("out/profiles.csv"), testing::HasSubstr("\nlevel_var,"));
  EXPECT_THAT(Read("out/climbs.csv"),
              testing::StartsWith("start,iteration,level_var,noise_var,log_likelihood\n1,1,"));
}

}  // namespace
}  // namespace motes
