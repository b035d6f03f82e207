// Small inputs at the limits of doubles or of a method. Each gets the right answer, or a warning.
// The numbers come from closed forms, quadrature or 80-digit arithmetic.
#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/files/files.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

std::string Sample(const std::string& file) {
  return ReadFile(ProjectPath("tests/files/samples/" + file));
}

std::string Replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

class Numerics : public MethodTest {
 protected:
  v1::Result RunSample(const std::string& name, const std::string& settings) {
    return Run(Spec(Sample(name + ".ssm"), Sample(name + ".csv"), settings));
  }
};

TEST_F(Numerics, TheSmootherIsExactUnderAVagueStart) {
  const v1::Result result = RunSample("smoother-vague-start", "smooth {}");
  const double slopes[] = {0.0003473, 0.0003335, 0.0003207},
               levels[] = {0.001456, 0.001186, 0.001061};
  for (int row = 0; row < 3; ++row) {
    EXPECT_NEAR(result.states().at("slope").sd(row), slopes[row], 5e-8);
    EXPECT_NEAR(result.states().at("level").sd(row), levels[row], 5e-7);
  }
}

TEST_F(Numerics, TheGaussianFiltersAreExactUnderAVagueStart) {
  const std::string model = Sample("filter-vague-start.ssm"),
                    data = Sample("filter-vague-start.csv");
  for (const std::string filter : {"kalman", "ekf", "ukf"}) {
    const std::string settings = "method: '" + filter + "' likelihood {}";
    EXPECT_NEAR(Run(Spec(model, data, settings)).log_likelihood(), 1.680865, 1e-6);
    EXPECT_NEAR(Run(Spec(Replaced(model, "1e10", "1e12"), data, settings)).log_likelihood(),
                -9.832061, 1e-6);
  }
}

TEST_F(Numerics, AnObservationMayHaveNoNoise) {
  const std::string set = "set {key: 'phi' value: 0.5} set {key: 'theta' value: 0.3} ";
  for (const std::string filter : {"kalman", "ekf", "ukf"}) {
    EXPECT_NEAR(
        RunSample("exact-observation", absl::StrCat(set, "method: '", filter, "' likelihood {}"))
            .log_likelihood(),
        -25.754481, 1e-6);
  }
  const v1::Result smoothed = RunSample("exact-observation", set + "smooth {}");
  EXPECT_NEAR(StateX(smoothed).mean(0), 2.738, 1e-12);
  EXPECT_THAT(StateX(smoothed).sd(), Each(testing::Lt(1e-12)));
  EXPECT_THAT(RunSample("exact-observation", set + "likelihood {}").warnings(),
              Contains(HasSubstr("--method kalman")));
}

TEST_F(Numerics, AFiniteStateIsNotLostToUnderflow) {
  EXPECT_NEAR(RunSample("hmm-underflow", "method: 'hmm' likelihood {}").log_likelihood(),
              -1320.2603, 1e-4);
  EXPECT_THAT(RunSample("hmm-underflow", "smooth {}").states().at("changed").mean(),
              AllOf(testing::SizeIs(8), Each(testing::Lt(1e-100))));
}

TEST_F(Numerics, ProbabilitiesThatDoNotAddUpAreNamed) {
  EXPECT_THAT(
      TrySubmit(Spec(Sample("probabilities-sum-message.ssm"),
                     Sample("probabilities-sum-message.csv"), "method: 'hmm' likelihood {}"))
          .status()
          .message(),
      AllOf(HasSubstr("line 1"), HasSubstr("add up to 0.999")));
  // The second row alone is wrong, so that the filter goes on with the first state.
  const std::string model =
      "param stay = 0.5\ninitial { s ~ categorical([0.5, 0.5]) }\n"
      "transition { s[t] ~ categorical([[0.9, 0.1], [0.4, 0.5]][s[t-1]]) }\n"
      "observation { y ~ normal(s, 1) }";
  EXPECT_THAT(Run(Spec(model, "y\n1\n2\n", "method: 'hmm' likelihood {}")).warnings(),
              ElementsAre(AllOf(HasSubstr("line 3"), HasSubstr("add up to 0.9"))));
  EXPECT_THAT(
      Run(Spec(Replaced(model, "0.4, 0.5", "0.4, stay"), "y\n1\n2\n", "method: 'hmm' filter {}"))
          .warnings(),
      ElementsAre(AllOf(HasSubstr("line 3"), HasSubstr("add up to 1"))));
}

TEST_F(Numerics, TailsStayInTheLogDomain) {
  const std::string model = Sample("censoring-upper-tail.ssm"),
                    data = Sample("censoring-upper-tail.csv");
  EXPECT_NEAR(Run(Spec(model, data, "likelihood {}")).log_likelihood(), -43.628149, 1e-6);
  EXPECT_NEAR(Run(Spec(Replaced(model, "9", "8"), data, "likelihood {}")).log_likelihood(),
              -35.013437, 1e-6);
  EXPECT_NEAR(Run(Spec("observation { below ~ bernoulli(inv_logit(40)) }", data, "likelihood {}"))
                  .log_likelihood(),
              -40, 1e-12);
  EXPECT_NEAR(RunSample("truncation-far-tail", "likelihood {}").log_likelihood(), -31.840782, 1e-6);
  EXPECT_THAT(Run(Spec(Sample("truncation-far-tail.ssm"), "", "simulate {rows: 3}"))
                  .observations()
                  .at("y")
                  .values(),
              AllOf(testing::SizeIs(3), Each(AllOf(testing::Gt(-40), testing::Lt(-39)))));
}

void ExpectEvidence(const v1::Result& result, double right, const std::string& what) {
  EXPECT_LT(result.log_evidence_standard_error(), 0.1) << what;
  EXPECT_NEAR(result.log_evidence(), right, 4 * result.log_evidence_standard_error()) << what;
}

double LogBeta(double a, double b) { return std::lgamma(a) + std::lgamma(b) - std::lgamma(a + b); }

TEST_F(Numerics, APriorKeepsItsMassWhereValuesRoundToABound) {
  const double right = LogBeta(30.01, 0.01) - LogBeta(0.01, 0.01);
  ASSERT_NEAR(right, -0.7325, 1e-4);
  for (const std::string method : {"pmmh", "pmc", "importance", "smc2"}) {
    const v1::Result result = RunSample("prior-mass-at-bound", "method: '" + method + "' fit {}");
    if (method != "pmmh") ExpectEvidence(result, right, method);
    // The posterior is beta(30.01, 0.01), whose sd is 0.0033.
    const v1::ParameterSummary& p = result.parameters().at("p");
    EXPECT_NEAR(p.mean(), 0.999667, 4 * 0.0033 / std::sqrt(400)) << method;
    EXPECT_GT(p.median(), 1 - 1e-15) << method;
    EXPECT_THAT(result.warnings(), Not(Contains(HasSubstr("round")))) << method;
  }
}

TEST_F(Numerics, APriorKeepsItsMassWhereValuesUnderflowOrOverflow) {
  const struct {
    std::string model, data;
    double log_evidence;
  } cases[] = {
      {"param m ~ gamma(shape = 0.001, rate = 0.001)\nobservation { y ~ poisson(m) }", "y\n0\n0\n",
       0.001 * std::log(0.001 / 2.001)},
      {"param m ~ inverse_gamma(shape = 0.001, scale = 0.001)\nobservation { y ~ poisson(1 / m) }",
       "y\n0\n0\n", 0.001 * std::log(0.001 / 2.001)},
      {"param p[3] ~ dirichlet([0.01, 0.01, 0.01])\nobservation { y ~ categorical(p) }",
       "y\n2\n2\n2\n", LogBeta(3.01, 0.02) - LogBeta(0.01, 0.02)}};
  for (const auto& [model, data, log_evidence] : cases) {
    for (const std::string method : {"pmc", "importance"})
      ExpectEvidence(Run(Spec(model, data, "method: '" + method + "' fit {}")), log_evidence,
                     absl::StrCat(method, " on ", model));
  }
}

TEST_F(Numerics, ALikelihoodThatCannotSeePastABoundSaysSo) {
  // The data put logit(p) near 80, and no double below 1 has a logit above 37.
  const v1::Result result = Run(Spec(
      "param p ~ beta(0.01, 0.01)\nobservation { y ~ normal(logit(p), 20) }", "y\n80\n", "fit {}"));
  EXPECT_THAT(result.warnings(),
              Contains(AllOf(HasSubstr("p "), HasSubstr("rounds to its bound"))));
  EXPECT_FALSE(result.fit().converged());
}

TEST_F(Numerics, TheExtendedFilterDifferentiatesEverySmoothFunction) {
  const v1::Result result = RunSample("ekf-atan2", "method: 'ekf' filter {}");
  // The first step, by hand.
  const double slope = -10 / (9.0 + 100), variance = slope * slope * 1.09 + 0.02 * 0.02;
  EXPECT_NEAR(result.states().at("p").mean(0),
              3 + 1.09 * slope / variance * (2.8319 - std::atan2(3, -10)), 1e-12);
  EXPECT_EQ(result.states().at("p").mean_size(), 7);
}

TEST_F(Numerics, ARefusalNamesTheFunctionThatHasNoDerivative) {
  const std::string model =
      "param p ~ uniform(0, 1)\ninitial { x ~ normal(0, 1) }\ntransition { x[t] ~ normal(x[t-1], "
      "1) }\n"
      "observation { y ~ normal(x + quantile(poisson(3), p), 1) }";
  EXPECT_THAT(TrySubmit(Spec(model, "y\n1\n", "method: 'newton' maximize {}")).status().message(),
              HasSubstr("line 4: the quantile of poisson has no derivative"));
}

const auto kStepWarning = AllOf(HasSubstr("the step of"), HasSubstr("is too long"));

TEST_F(Numerics, AStepThatIsTooLongIsReportedByEveryKindOfJob) {
  const std::string model = Sample("ode-step-too-long.ssm"), data = Sample("ode-step-too-long.csv");
  for (const std::string kind : {"fit", "maximize", "likelihood", "filter", "smooth", "simulate"}) {
    const bool free = kind == "fit" || kind == "maximize";
    const std::string settings = (free ? "" : "set {key: 'ka' value: 16} ") + kind + " {}";
    const v1::Result coarse = Run(Spec(model, data, settings));
    EXPECT_THAT(coarse.warnings(), Contains(AllOf(kStepWarning, HasSubstr("line 4")))) << kind;
    EXPECT_EQ(coarse.accuracy(), kind == "simulate" ? "" : "approximate") << kind;
    const v1::Result fine = Run(Spec(Replaced(model, "0.1,", "0.002,"), data, settings));
    EXPECT_THAT(fine.warnings(), Not(Contains(kStepWarning))) << kind;
    EXPECT_EQ(fine.step(), 0.002) << kind;
    if (kind != "fit") continue;
    // The posterior has a long right tail, so that its median is known to about 1.
    EXPECT_NEAR(fine.parameters().at("ka").median(), 42.1, 2);
  }
}

TEST_F(Numerics, AStepIsCheckedUnderNoiseAndBetweenCloseRows) {
  // With steps of 1, Euler's method gives this process three times its variance.
  const std::string model =
      "initial { x = 0 }\ndynamics(step = 5) { d(x) = -1.5 * x * dt + dW }\n"
      "observation { y ~ normal(x, 0.5) }";
  std::string data = "y\n";
  for (int row = 0; row < 40; ++row) absl::StrAppend(&data, 0.7 * std::sin(row), "\n");
  for (const std::string settings :
       {"method: 'kalman' likelihood {}", "likelihood {}", "simulate {}"}) {
    EXPECT_THAT(Run(Spec(model, data, settings)).warnings(), Contains(kStepWarning)) << settings;
    EXPECT_THAT(Run(Spec(Replaced(model, "5)", "0.005)"), data, settings)).warnings(), IsEmpty())
        << settings;
  }
}

TEST_F(Numerics, ASwitchAtTheEndOfAStepBelongsToTheNextStep) {
  const std::string model = Sample("ode-switch-at-step-end.ssm"),
                    data = Sample("ode-switch-at-step-end.csv");
  const auto last = [&](const std::string& text) {
    const v1::Result result = Run(Spec(text, data, "filter {}"));
    EXPECT_THAT(result.warnings(), IsEmpty()) << text;
    return StateX(result).mean(2);
  };
  for (const std::string condition : {"t < 1", "t <= 1", "t > 1", "t >= 1", "floor(t) == 1",
                                      "t % 1 < 0.5", "t > 0.25 and t <= 1.25"}) {
    EXPECT_NEAR(last(Replaced(model, "t < 1", condition)), 10, 1e-12) << condition;
  }
  // Sums of tenths miss the tenths by rounding.
  for (int tenths = 1; tenths < 20; ++tenths) {
    const std::string text = Replaced(model, "t < 1", absl::StrCat("t < ", tenths / 10.0));
    EXPECT_NEAR(last(Replaced(text, "0.25", "0.1")), tenths, 1e-12);
    EXPECT_NEAR(last(Replaced(text, "0.25, method = rk4", "0.1")), tenths, 1e-12);
  }
}

TEST_F(Numerics, ALikelihoodFromCollapsedWeightsSaysSo) {
  const auto collapse = AllOf(HasSubstr("the weights collapsed"), HasSubstr("--method kalman"));
  for (const std::string settings : {"likelihood {}", "likelihood {replicates: 3}", "filter {}"}) {
    const v1::Result result = RunSample("silent-collapse", settings);
    EXPECT_EQ(result.method(), "bootstrap");
    EXPECT_THAT(result.warnings(), Contains(collapse)) << settings;
  }
  const v1::Result exact = RunSample("silent-collapse", "method: 'kalman' likelihood {}");
  EXPECT_NEAR(exact.log_likelihood(), 28.9424, 1e-4);
  EXPECT_THAT(exact.warnings(), IsEmpty());
  const std::string model = Sample("silent-collapse.ssm"), data = Sample("silent-collapse.csv");
  EXPECT_THAT(
      Run(Spec(Replaced(model, "normal(x,", "laplace(x,"), data, "likelihood {}")).warnings(),
      ElementsAre(AllOf(HasSubstr("the weights collapsed"), Not(HasSubstr("--method")))));
  EXPECT_THAT(Run(Spec(Replaced(model, "0, 1000", "7, 0.1"), data, "likelihood {}")).warnings(),
              IsEmpty());
}

TEST_F(Numerics, APredictionThatCannotBeMadeSaysWhy) {
  const auto itself = AllOf(HasSubstr("line 3"), HasSubstr("'y' is read to draw itself"));
  for (const std::string method : {"bootstrap", "ekf"}) {
    EXPECT_THAT(RunSample("prediction-is-nan", "method: '" + method + "' filter {predict: true}")
                    .warnings(),
                Contains(itself));
  }
  EXPECT_THAT(RunSample("prediction-is-nan", "simulate {}").warnings(), Contains(itself));
  EXPECT_THAT(RunSample("prediction-is-nan", "filter {}").warnings(), IsEmpty());
  const auto warnings = [&](const std::string& observation) {
    return Vector(Run(Spec("initial { x ~ normal(0, 1) }\nobservation {\n" + observation + "}",
                           "a,b\n1,2\n", "filter {predict: true}"))
                      .warnings());
  };
  EXPECT_THAT(warnings("a ~ normal(b, 1)\nb ~ normal(x, 1)"),
              Contains(AllOf(HasSubstr("line 3"), HasSubstr("'b' is read before it is drawn"))));
  EXPECT_THAT(warnings("b ~ normal(x, 1)\na ~ normal(b, 1)"), IsEmpty());
  EXPECT_THAT(warnings("b ~ normal(x, 1)\na ~ poisson(b)"),
              ElementsAre(AllOf(HasSubstr("leave out draws"), HasSubstr("line 4"))));
}

}  // namespace
}  // namespace motes::server
