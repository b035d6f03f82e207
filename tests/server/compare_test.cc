// What a comparison gives, against closed forms, and what it takes from its fits.

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

class Comparison : public MethodTest {
 protected:
  // Of one fit.
  v1::Result Compare(const v1::JobSpec& fit) {
    const std::string id = Submit(fit);
    Events(id);
    v1::JobSpec spec = Spec("", "", "compare {job_ids: '" + id + "'}");
    spec.clear_model();
    return Run(spec);
  }
};

void ExpectScore(const v1::Result& result, double score) {
  const v1::ComparedFit& found = result.comparison(0);
  EXPECT_NEAR(found.predictive_score(), score, 4 * found.predictive_score_standard_error());
  EXPECT_LT(found.predictive_score_standard_error(), 0.05);
  EXPECT_THAT(Vector(result.warnings()), IsEmpty());
}

constexpr char kTop[] =
    "param top ~ gamma(shape = 2, rate = 1)\nobservation { y ~ uniform(0, top) }";

// Under that model, of `rows` values: the integral of top^(1 - rows) exp(-top) from the largest.
double LogEvidenceOfTop(int rows, double largest) {
  constexpr int kCells = 400'000;
  constexpr double kWidth = 40.0 / kCells;
  double sum = 0;
  for (int cell = 0; cell < kCells; ++cell) {
    const double top = largest + (cell + 0.5) * kWidth;
    sum += std::pow(top, 1 - rows) * std::exp(-top) * kWidth;
  }
  return std::log(sum);
}

TEST_F(Comparison, DrawsThatTheLaterRowsRuleOutCountAgainstTheScore) {
  const v1::Result result =
      Compare(Spec(kTop, "y\n0.2\n1\n0.5\n0.7\n0.4\n2\n1.1\n0.9\n", "fit {state_draws: 0}"));
  ExpectScore(result, -6.0607);
  const v1::ComparedFit& found = result.comparison(0);
  EXPECT_NEAR(found.log_evidence(), LogEvidenceOfTop(8, 2),
              4 * found.log_evidence_standard_error());
}

TEST_F(Comparison, ADrawThatOneGroupRulesOutIsStillWeighedByTheOthers) {
  ExpectScore(Compare(Spec(absl::StrCat("group g\n", kTop),
                           "g,y\na,0.2\na,0.5\na,3\na,0.4\nb,1\nb,0.7\nb,0.1\nb,0.9\nc,0.3\n",
                           "fit {state_draws: 0}")),
              LogEvidenceOfTop(9, 3) - LogEvidenceOfTop(4, 1));
}

TEST_F(Comparison, TheFirstHalfMayPointFarFromThePosterior) {
  std::string data = "y\n";
  for (int row = 0; row < 40; ++row) absl::StrAppend(&data, row == 30 ? 8 : 0.05, "\n");
  const v1::Result result = Compare(Spec(kTop, data, "fit {state_draws: 0}"));
  ExpectScore(result, LogEvidenceOfTop(40, 8) - LogEvidenceOfTop(20, 0.05));
}

// The first row says nothing of the sign of m, and the second rules one sign out.
TEST_F(Comparison, TheFirstHalfMayHaveAModeThatThePosteriorLacks) {
  const auto log_normal = [](double x, double mean, double variance) {
    return -0.5 * (std::log(2 * std::numbers::pi * variance) + (x - mean) * (x - mean) / variance);
  };
  const double variance = 1 / (1 / 9.0 + 1 / 0.04), mean = variance * 3 / 0.04;
  ExpectScore(Compare(Spec("param m ~ normal(0, 3)\nobservation { y ~ normal(m + (t < 2) * "
                           "(abs(m) - m), 0.2) }",
                           "y\n3\n3\n", "fit {state_draws: 0}")),
              std::log(0.5) + log_normal(3, mean, variance + 0.04));
}

TEST_F(Comparison, ObeysTheServersLimitsAndTellsOfFiltersThatTheyStop) {
  Limits limits;
  limits.model.events = 120;
  StartWithLimits(limits);
  const v1::Result result = Compare(
      Spec("param m ~ lognormal(-0.3, 0.3)\ninitial { n = 0 }\ndynamics(method = gillespie) { -> n "
           "at 100 * m }\nobservation { y ~ normal(n, 30) }",
           "y\n0\n80\n", "particles: 16 fit {iterations: 200 state_draws: 0}"));
  EXPECT_THAT(Vector(result.warnings()),
              Contains(AllOf(HasSubstr(result.comparison(0).job_id()),
                             HasSubstr("could not finish"), HasSubstr("more than 120 events"))));
}

TEST_F(Comparison, ReportsInvalidParticles) {
  const v1::Result result =
      Compare(Spec("param m ~ normal(1, 0.3)\ninitial { x ~ normal(m, 1) }\nobservation { y ~ "
                   "poisson(x) }",
                   "y\n1\n0\n", "fit {iterations: 200 state_draws: 0}"));
  EXPECT_THAT(Vector(result.warnings()),
              Contains(AllOf(HasSubstr("line 3"), HasSubstr("met an invalid number"))));
}

// The extended filter takes x * x to be 0 with no variance, so that under it y is normal(m, 1).
TEST_F(Comparison, UsesTheFitsOwnFilter) {
  const v1::Result result =
      Compare(Spec("param m ~ normal(0, 1)\ninitial { x = 0 }\ntransition { x[t] ~ normal(0, 2) "
                   "}\nobservation { y ~ normal(m + x * x, 1) }",
                   "y\n3\n", "fit {filter: 'ekf' state_draws: 0}"));
  const v1::ComparedFit& found = result.comparison(0);
  EXPECT_NEAR(found.log_evidence(), -0.5 * std::log(4 * std::numbers::pi) - 9 / 4.0,
              4 * found.log_evidence_standard_error());
  EXPECT_EQ(result.accuracy(), "approximate");
  EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("approximate: ekf")));
}

// Given its effect the model suits kalman. Each y is normal with variance 3 about m.
TEST_F(Comparison, IntegratesOutTheEffectsThatAFitHeld) {
  const v1::Result result =
      Compare(Spec("group g\nparam m ~ normal(0, 1)\neffect u ~ normal(m, 1)\ninitial { x = 0 "
                   "}\ntransition { x[t] ~ normal(u, 1) }\nobservation { y ~ normal(x, 1) }",
                   "g,y\na,1\nb,-1\n", "fit {filter: 'kalman' iterations: 300 state_draws: 0}"));
  const v1::ComparedFit& found = result.comparison(0);
  EXPECT_NEAR(found.log_evidence(), -std::log(2 * std::numbers::pi * std::sqrt(15)) - 1 / 3.0,
              4 * found.log_evidence_standard_error());
}

}  // namespace
}  // namespace motes::server
