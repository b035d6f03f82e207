// Likelihoods and states of the reference models, against values computed independently.
// Every tolerance is a multiple of a standard error that replicates estimate.
#include <cmath>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "nlohmann/json.hpp"
#include "tests/end_to_end/fixture.h"

namespace motes {
namespace {

struct ReferenceCase {
  std::string model;
  int particles;
  int replicates;
  std::string method = "bootstrap";
};

void PrintTo(const ReferenceCase& reference, std::ostream* out) {
  *out << reference.model << "_" << reference.method;
}

using Cases = std::vector<ReferenceCase>;

// Each case with each of the methods, after `others`.
Cases Cross(const Cases& cases, const Words& methods, Cases others = {}) {
  for (const std::string& method : methods) {
    for (const ReferenceCase& one : cases) others.emplace_back(one).method = method;
  }
  return others;
}

const Words kForAnyModel = {"bootstrap", "lattice", "sqmc", "auxiliary"};
const Cases kLinear = {{"linear", 20000, 20}, {"linear_guided", 20000, 20}, {"nile", 20000, 20}};

struct Average {
  double mean;
  double standard_error;
};

Average AverageOf(const std::vector<double>& values) {
  const auto n = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / n;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return {mean, std::sqrt(squares / (n - 1) / n)};
}

class Reference : public EndToEnd, public testing::WithParamInterface<ReferenceCase> {
 protected:
  void SetUp() override {
    SKIP_WITHOUT_SHARED_FILES();
    answers_ = nlohmann::json::parse(ReadFile(SharedPath("reference.json")))
                   .at(GetParam().model == "linear_guided" ? "linear" : GetParam().model);
  }

  v1::Result Run(const std::string& command, Words flags) {
    flags.insert(flags.begin(),
                 {command, SharedPath("models/" + GetParam().model + ".ssm"),
                  SharedPath("data/" + answers_.at("data").get<std::string>()), "--particles",
                  absl::StrCat(GetParam().particles), "--method", GetParam().method});
    for (const auto& [name, value] : answers_.at("at").items()) {
      flags.push_back(absl::StrCat("--set=", name, "=", value.dump()));
    }
    return Result(flags);
  }

  nlohmann::json answers_;
};

using ReferenceLikelihood = Reference;

TEST_P(ReferenceLikelihood, Matches) {
  const v1::Result result =
      Run("likelihood", {"--replicates", absl::StrCat(GetParam().replicates), "--seed", "1"});
  ASSERT_EQ(result.replicates_size(), GetParam().replicates);
  // It is the likelihood, not its log, that is estimated without bias.
  std::vector<double> ratios;
  for (const double estimate : result.replicates()) {
    ratios.push_back(std::exp(estimate - result.log_likelihood()));
  }
  const Average ratio = AverageOf(ratios);
  EXPECT_NEAR(ratio.mean, 1, 1e-9);
  const double error = std::hypot(ratio.standard_error, answers_.value("standard_error", 0.0));
  EXPECT_NEAR(result.log_likelihood(), answers_.at("log_likelihood").get<double>(), 4 * error);
  // Wild estimates must not pass by making their own tolerance wide.
  EXPECT_LT(ratio.standard_error, std::max(0.1, 2.5 * answers_.value("standard_error", 0.0)));
}

INSTANTIATE_TEST_SUITE_P(Models, ReferenceLikelihood,
                         testing::ValuesIn(Cross({{"linear", 20000, 40},
                                                  {"linear_guided", 20000, 40},
                                                  {"nile", 10000, 40},
                                                  {"growth", 20000, 40},
                                                  {"volatility", 4000, 40},
                                                  {"regimes", 4000, 40},
                                                  {"renewal", 10000, 40},
                                                  {"hidden_renewal", 10000, 40},
                                                  {"school_flu", 10000, 40},
                                                  {"theophylline", 20000, 40},
                                                  {"lorenz96", 50000, 8}},
                                                 kForAnyModel,
                                                 Cross(kLinear, {"guided", "enkf"},
                                                       {{"school_flu", 50000, 40, "sis"}}))));

// `estimates` has, for each row, one value from each of 20 runs or more, so a row's error in
// standard errors follows Student's t with at least 19 degrees of freedom.
void ExpectRowsMatch(const std::vector<std::vector<double>>& estimates,
                     const std::vector<double>& answers, const std::string& what) {
  ASSERT_EQ(estimates.size(), answers.size());
  double squares = 0;
  for (size_t row = 0; row < answers.size(); ++row) {
    const Average average = AverageOf(estimates[row]);
    // The answers are good to about four digits.
    const double error = std::hypot(average.standard_error, 5e-5 * answers[row]);
    // Exceeded in one row of 900,000; the models have 3,600 between them.
    EXPECT_NEAR(average.mean, answers[row], 7 * error) << what << " at row " << row + 1;
    squares += std::pow((average.mean - answers[row]) / error, 2);
  }
  // Finds a small bias that all rows share. The square of t has mean 1.1 and sd 1.7, so the bound
  // is four standard errors away even if the rows are worth only 15 independent ones.
  EXPECT_LT(squares / static_cast<double>(answers.size()), 2.9) << what;
}

class ReferenceStates : public Reference {
 protected:
  // `kind` is "filtered" or "smoothed".
  void ExpectMatch(const std::string& command, const std::string& kind, Words flags,
                   bool with_sds) {
    const std::string variable = answers_.at("variable");
    std::vector<std::vector<double>> means(answers_.at(kind + "_mean").size());
    std::vector<std::vector<double>> sds(means.size());
    flags.insert(flags.end(), {"--keep", variable, "--seed", ""});
    for (int seed = 1; seed <= GetParam().replicates; ++seed) {
      flags.back() = absl::StrCat(seed);
      const v1::Result result = Run(command, flags);
      const v1::RowSummary& state = result.states().at(variable);
      ASSERT_EQ(state.mean_size(), means.size());
      for (int row = 0; row < state.mean_size(); ++row) {
        means[row].push_back(state.mean(row));
        sds[row].push_back(state.sd(row));
      }
    }
    ExpectRowsMatch(means, answers_.at(kind + "_mean"), "mean");
    // At some rows of growth, a far mode of mass 1e-5 makes up a tenth of the variance. Filters
    // this small all miss it, so their spread says nothing of their error.
    if (with_sds && GetParam().model != "growth")
      ExpectRowsMatch(sds, answers_.at(kind + "_sd"), "sd");
  }
};

using ReferenceFilter = ReferenceStates;

TEST_P(ReferenceFilter, Matches) { ExpectMatch("filter", "filtered", {}, true); }

INSTANTIATE_TEST_SUITE_P(Models, ReferenceFilter,
                         testing::ValuesIn(Cross({{"linear", 20000, 20},
                                                  {"nile", 20000, 20},
                                                  {"growth", 50000, 20},
                                                  {"volatility", 5000, 20},
                                                  {"regimes", 5000, 20},
                                                  {"renewal", 20000, 20}},
                                                 kForAnyModel,
                                                 Cross(kLinear, {"guided", "enkf"}))));

using ReferenceSmoother = ReferenceStates;

TEST_P(ReferenceSmoother, Matches) {
  // The variable of regimes is 0 or 1, so its mean says all. Where that is within 1e-5 of 1, no
  // particle has the other value.
  ExpectMatch("smooth", "smoothed",
              GetParam().method == "pimh" ? Words{"--iterations=400"} : Words{},
              GetParam().model != "regimes");
}

INSTANTIATE_TEST_SUITE_P(Pairing, ReferenceSmoother,
                         testing::ValuesIn(Cross({{"linear", 10000, 20},
                                                  {"nile", 5000, 20},
                                                  {"growth", 10000, 20},
                                                  {"volatility", 2000, 20},
                                                  {"regimes", 2000, 20},
                                                  {"renewal", 5000, 100}},
                                                 {"backward", "two-filter"})));
INSTANTIATE_TEST_SUITE_P(Tracing, ReferenceSmoother,
                         testing::ValuesIn(Cross({{"linear", 100000, 20},
                                                  {"nile", 50000, 20},
                                                  {"growth", 200000, 20},
                                                  {"volatility", 20000, 20},
                                                  {"regimes", 20000, 20},
                                                  {"renewal", 50000, 20}},
                                                 {"fixed-lag"})));
INSTANTIATE_TEST_SUITE_P(Chain, ReferenceSmoother,
                         testing::ValuesIn(Cross({{"linear", 1000, 20},
                                                  {"nile", 300, 20},
                                                  {"growth", 2000, 20},
                                                  {"volatility", 200, 20},
                                                  {"regimes", 200, 20},
                                                  {"renewal", 500, 20}},
                                                 {"pimh"})));

using ReferenceExact = Reference;

TEST_P(ReferenceExact, Matches) {
  for (const std::string command : {"filter", "smooth"}) {
    if (command == "smooth" && GetParam().method.ends_with("kf")) continue;
    const v1::Result result = Run(command, {});
    EXPECT_NEAR(result.log_likelihood(), answers_.at("log_likelihood").get<double>(), 1e-6);
    const v1::RowSummary& state = result.states().at(answers_.at("variable").get<std::string>());
    for (const auto& [name, found] :
         {std::pair("ed_mean", &state.mean()), std::pair("ed_sd", &state.sd())}) {
      const std::vector<double> answers = answers_.at(command + name);
      ASSERT_EQ(found->size(), answers.size());
      for (int row = 0; row < found->size(); ++row)
        EXPECT_NEAR(found->Get(row), answers[row], 5e-5 * std::abs(answers[row]));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Models, ReferenceExact,
                         testing::ValuesIn(Cross(kLinear, {"kalman", "ekf", "ukf"},
                                                 {{"regimes", 1, 1, "hmm"}})));

}  // namespace
}  // namespace motes
