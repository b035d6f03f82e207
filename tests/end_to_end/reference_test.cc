// Likelihoods and filtered states of the reference models, against values computed independently.
// Every tolerance is a multiple of a standard error that replicates estimate.
#include <cmath>
#include <numeric>
#include <string>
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
};

void PrintTo(const ReferenceCase& reference, std::ostream* out) { *out << reference.model; }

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
    answers_ = nlohmann::json::parse(ReadFile(SharedPath("reference.json"))).at(GetParam().model);
  }

  v1::Result Run(const std::string& command, Words flags) {
    flags.insert(flags.begin(), {command, SharedPath("models/" + GetParam().model + ".ssm"),
                                 SharedPath("data/" + answers_.at("data").get<std::string>()),
                                 "--particles", absl::StrCat(GetParam().particles)});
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

INSTANTIATE_TEST_SUITE_P(
    Models, ReferenceLikelihood,
    testing::Values(ReferenceCase{"linear", 20000, 40}, ReferenceCase{"nile", 10000, 40},
                    ReferenceCase{"growth", 20000, 40}, ReferenceCase{"volatility", 4000, 40},
                    ReferenceCase{"regimes", 4000, 40}, ReferenceCase{"renewal", 10000, 40},
                    ReferenceCase{"hidden_renewal", 10000, 40},
                    ReferenceCase{"school_flu", 10000, 40},
                    ReferenceCase{"theophylline", 20000, 40}, ReferenceCase{"lorenz96", 50000, 8}));

// `estimates` has, for each row, one value from each of 20 filters, so a row's error in standard
// errors follows Student's t with 19 degrees of freedom.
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

using ReferenceFilter = Reference;

TEST_P(ReferenceFilter, Matches) {
  const std::string variable = answers_.at("variable");
  std::vector<std::vector<double>> means(answers_.at("filtered_mean").size());
  std::vector<std::vector<double>> sds(means.size());
  for (int seed = 1; seed <= GetParam().replicates; ++seed) {
    const v1::Result result = Run("filter", {"--keep", variable, "--seed", absl::StrCat(seed)});
    const v1::RowSummary& state = result.states().at(variable);
    ASSERT_EQ(state.mean_size(), means.size());
    for (int row = 0; row < state.mean_size(); ++row) {
      means[row].push_back(state.mean(row));
      sds[row].push_back(state.sd(row));
    }
  }
  ExpectRowsMatch(means, answers_.at("filtered_mean"), "mean");
  // At some rows of growth, a far mode of mass 1e-5 makes up a tenth of the variance. Filters this
  // small all miss it, so their spread says nothing of their error.
  if (GetParam().model != "growth") ExpectRowsMatch(sds, answers_.at("filtered_sd"), "sd");
}

INSTANTIATE_TEST_SUITE_P(
    Models, ReferenceFilter,
    testing::Values(ReferenceCase{"linear", 20000, 20}, ReferenceCase{"nile", 20000, 20},
                    ReferenceCase{"growth", 50000, 20}, ReferenceCase{"volatility", 5000, 20},
                    ReferenceCase{"regimes", 5000, 20}, ReferenceCase{"renewal", 20000, 20}));

}  // namespace
}  // namespace motes
