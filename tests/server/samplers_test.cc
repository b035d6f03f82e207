// Every sampler of the parameters, against closed forms.

#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;
using testing::Contains;
using testing::HasSubstr;

// With one parameter `p`.
struct Known {
  std::string name, model, data;
  double mean, sd, log_evidence;
};

void PrintTo(const Known& known, std::ostream* out) { *out << known.name; }

double LogBeta(double a, double b) { return std::lgamma(a) + std::lgamma(b) - std::lgamma(a + b); }

// By quadrature, from the log of the joint density of the parameter and the data.
Known Integrated(Known known, double low, double high,
                 const std::function<double(double)>& log_density) {
  constexpr int kCells = 20000;
  std::array<double, 3> sums = {};
  for (int cell = 0; cell < kCells; ++cell) {
    const double p = std::lerp(low, high, (cell + 0.5) / kCells);
    for (int power = 0; power < 3; ++power)
      sums[power] += std::pow(p, power) * std::exp(log_density(p)) * (high - low) / kCells;
  }
  known.mean = sums[1] / sums[0];
  known.sd = std::sqrt(sums[2] / sums[0] - known.mean * known.mean);
  known.log_evidence = std::log(sums[0]);
  return known;
}

double LogNormal(double x, double mean, double variance) {
  return -0.5 * (std::log(2 * std::numbers::pi * variance) + (x - mean) * (x - mean) / variance);
}

std::vector<Known> KnownPosteriors() {
  const auto two_normals = [](double a, double b, double mean, double variance, double covariance) {
    return LogNormal(a, mean, variance) + LogNormal(b, mean + covariance / variance * (a - mean),
                                                    variance - covariance * covariance / variance);
  };
  return {
      {"gamma_poisson", "param p ~ gamma(shape = 2, rate = 1)\nobservation { y ~ poisson(p) }",
       "y\n3\n0\nNA\n4\n", 9 / 4.0, 3 / 4.0, std::lgamma(9) - 9 * std::log(4) - std::log(6 * 24)},
      // The states are seen exactly.
      {"beta_binomial",
       "param p ~ beta(2, 3)\ninitial { x = 0 }\ntransition { x[t] ~ binomial(2, p) }\nobservation "
       "{ y ~ normal(x, 0.01) }",
       "y\n2\n1\n2\n", 7 / 11.0, std::sqrt(7 * 4 / (11.0 * 11 * 12)),
       std::log(2) + LogBeta(7, 4) - LogBeta(2, 3) + 3 * LogNormal(0, 0, 1e-4)},
      Integrated({"variance",
                  "param p ~ inverse_gamma(shape = 6, scale = 5)\ninitial { x = 0 }\ntransition { "
                  "x[t] ~ normal(0, variance = p) }\nobservation { y ~ normal(x, 1) }",
                  "y\n2.5\n-1\n"},
                 0, 200,
                 [](double p) {
                   return 6 * std::log(5) - std::lgamma(6) - 7 * std::log(p) - 5 / p +
                          LogNormal(2.5, 0, p + 1) + LogNormal(-1, 0, p + 1);
                 }),
      // The parameter reaches the data through the initial state, and through a state that follows.
      Integrated({"followers",
                  "group g\nparam p ~ normal(0, 1)\ninitial { x = p; z = 0 }\ntransition { x[t] ~ "
                  "normal(x[t-1], 1); z[t] = x[t] + p }\nobservation { y ~ normal(z, 1) }",
                  "g,y\na,3\nb,1\n"},
                 -10, 10,
                 [=](double p) { return LogNormal(p, 0, 1) + two_normals(3, 1, 2 * p, 2, 0); })};
}

class KnownSamplers : public MethodTest, public testing::WithParamInterface<Known> {};

TEST_P(KnownSamplers, GiveThePosteriorAndTheEvidence) {
  const Known& known = GetParam();
  for (const std::string& name : Allowed("fit", known.model, known.data, {})) {
    // These estimate no evidence.
    if (name == "pmmh" || name == "nuts" || name == "abc" || name == "synthetic") continue;
    const bool online = name == "liu-west" || name == "storvik" || name == "resample-move";
    const Results results =
        RunSeeds(Spec(known.model, known.data,
                      "method: '" + name + "' " + (online ? "particles: 2000 " : "") +
                          "fit {state_draws: 0 " + (name == "pgibbs" ? "iterations: 500}" : "}")));
    const auto numbers = [](const v1::Result& result) {
      return std::vector{result.parameters().at("p").mean(), result.parameters().at("p").sd(),
                         result.log_evidence()};
    };
    if (name == "liu-west") {
      EXPECT_NEAR(numbers(results[0])[0], known.mean, known.sd / 2);
      EXPECT_EQ(results[0].accuracy(), "approximate");
      continue;
    }
    ExpectUnbiased(results, numbers, {known.mean, known.sd, known.log_evidence}, 0.03, name);
    // The mean square of 20 errors, each in its own standard errors, is seldom above 3.
    double squares = 0;
    for (const v1::Result& result : results)
      squares +=
          std::pow((numbers(result)[0] - known.mean) / result.parameters().at("p").mcse(), 2) /
          kSeeds;
    EXPECT_LT(squares, 3) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(Forms, KnownSamplers, testing::ValuesIn(KnownPosteriors()));

using Samplers = MethodTest;

constexpr char kCounts[] = R"(param rho ~ normal(0.5, 0.3)
param v ~ inverse_gamma(shape = 3, scale = 0.5)
initial { x = 0 }
transition { x[t] ~ normal(rho * x[t-1], variance = v) }
observation { y ~ poisson(exp(x)) })";

std::string Counts(int rows) {
  std::string data = "y\n";
  for (int row = 0; row < rows; ++row) absl::StrAppend(&data, row * row % 7 % 4, "\n");
  return data;
}

TEST_F(Samplers, AModelThatOneCannotServeIsRefusedWithTheReason) {
  Allowed("fit",
          "param s ~ lognormal(0, 1)\ninitial { x = 0 }\ntransition { x[t] ~ normal(x[t-1], s) "
          "}\nobservation { y ~ normal(x, 1) }",
          "y\n1\n", {"storvik"});
  Allowed("fit", "param top ~ gamma(shape = 2, rate = 1)\nobservation { y ~ uniform(0, top) }",
          "y\n1\n", {"storvik"});
  const std::string flows =
      "param r ~ exponential(rate = 1)\ninitial { S = 9 }\ndynamics(step = 1) { S -> at r * S "
      "}\nobservation { y ~ poisson(S) }";
  Allowed("fit", flows, "y\n1\n", {"nuts", "pgibbs", "storvik", "resample-move"});
  Allowed("maximize", flows, "y\n1\n", {"em", "gradient", "newton", "lbfgs"});
  for (const auto& [settings, text] : std::map<std::string, std::string>{
           {"method: 'smc2' fit {chains: 2}", "chains does not apply"},
           {"fit {population: 100}", "population does not apply"},
           {"method: 'storvik' ess_threshold: 1 fit {}", "ess_threshold does not apply"},
           {"method: 'hmc' fit {}", "'pgibbs'"}}) {
    EXPECT_TRUE(Refuses(TrySubmit(Spec(kCounts, Counts(3), settings)).status(),
                        Code::kInvalidArgument, text));
  }
}

TEST_F(Samplers, ParticleGibbsNamesItsConjugateDraws) {
  EXPECT_THAT(
      Run(Spec(kCounts, Counts(10), "method: 'pgibbs' fit {iterations: 10}")).fit().proposal(),
      HasSubstr("conjugate draws of rho, v;"));
}

TEST_F(Samplers, OnlineOnesWarnWhenTheyDegenerate) {
  for (const std::string name : {"liu-west", "storvik", "resample-move"}) {
    const v1::Result result = Run(
        Spec(kCounts, Counts(3000), "method: '" + name + "' particles: 100 fit {state_draws: 0}"));
    EXPECT_FALSE(result.fit().converged()) << name;
    EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("degenerated"))) << name;
  }
}

TEST_F(Samplers, ImportanceSamplingWarnsOfUnevenWeights) {
  const v1::Result result =
      Run(Spec("param m ~ normal(0, 1000)\nobservation { y ~ normal(m, 0.1) }", "y\n1\n",
               "method: 'importance' fit {iterations: 2000}"));
  EXPECT_GT(result.pareto_k(), 0.7);
  EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("use the method pmc")));
}

TEST_F(Samplers, Smc2GivesThePosteriorAndEvidenceAfterEachRow) {
  const Known known = KnownPosteriors()[0];
  const Results results = RunSeeds(Spec(known.model, known.data, "method: 'smc2' fit {}"));
  ExpectUnbiased(
      results,
      [](const v1::Result& result) { return Vector(result.running_parameters().at("p").mean()); },
      {5 / 2.0, 5 / 3.0, 5 / 3.0, 9 / 4.0}, 0.02, "mean");
  const double second = std::lgamma(5) - 5 * std::log(3) - std::log(6);
  ExpectUnbiased(
      results, [](const v1::Result& result) { return Vector(result.running_log_evidence()); },
      {std::lgamma(5) - 5 * std::log(2) - std::log(6), second, second, known.log_evidence}, 0.02,
      "evidence");
}

TEST_F(Samplers, Smc2RaisesItsParticlesAsTheRowsCome) {
  const std::string model =
      "param s ~ lognormal(0, 0.3)\ninitial { x = 0 }\ntransition { x[t] ~ normal(0, s) "
      "}\nobservation { y ~ normal(x, 0.4) }";
  const auto particles = [&](int rows) {
    return Run(Spec(model, Counts(rows),
                    "method: 'smc2' fit {filter: 'bootstrap' population: 100 state_draws: 0}"))
        .fit()
        .particles();
  };
  EXPECT_GT(particles(200), particles(2));
}

TEST_F(Samplers, Smc2TakesAppendedRowsAsOneRunWould) {
  const std::string settings = "method: 'smc2' fit {population: 100}", all = Counts(30);
  const std::string id = Submit(Spec(kCounts, Counts(20), settings));
  Events(id);
  Start();
  auto request = About<v1::AppendRowsRequest>(id);
  request.mutable_data()->set_text("y\n" + all.substr(Counts(20).size()));
  Must(service().AppendRows(kDefaultOwner, request));
  Start();
  v1::Result open = ResultOf(id), batch = Run(Spec(kCounts, all, settings));
  EXPECT_EQ(open.times_size(), 30);
  EXPECT_EQ(StateX(open).mean_size(), 30);
  open.clear_provenance();
  batch.clear_provenance();
  EXPECT_EQ(open.DebugString(), batch.DebugString());
}

TEST_F(Samplers, Smc2TakesRowsOfAnEarlierGroup) {
  const Known known = KnownPosteriors()[0];
  const std::string id =
      Submit(Spec("group g\n" + known.model, "g,y\na,3\nb,0\n", "method: 'smc2' fit {}"));
  Events(id);
  auto request = About<v1::AppendRowsRequest>(id);
  request.mutable_data()->set_text("g,y\na,4\n");
  Must(service().AppendRows(kDefaultOwner, request));
  const v1::Result result = ResultOf(id);
  EXPECT_EQ(Vector(result.groups()), (std::vector<std::string>{"a", "b", "a"}));
  EXPECT_NEAR(result.log_evidence(), known.log_evidence, 4 * result.log_evidence_standard_error());
}

TEST_F(Samplers, OneSeedGivesTheSameBitsOnAnyWorkersAndAfterARestart) {
  for (const std::string settings :
       {"method: 'pgibbs' fit {iterations: 200 state_draws: 20}",
        "method: 'smc2' fit {population: 100 state_draws: 20}",
        "method: 'pmc' fit {iterations: 1000 state_draws: 20}",
        "method: 'storvik' fit {chains: 2 state_draws: 20}",
        "method: 'resample-move' particles: 500 fit {chains: 2 state_draws: 20}",
        "method: 'if2' maximize {iterations: 20 starts: 2}",
        "method: 'newton' particles: 200 maximize {iterations: 6 starts: 2}"}) {
    const v1::JobSpec spec = Spec(kCounts, Counts(150), settings);
    Start({.workers = 1});
    const std::string expected = Transcript(Submit(spec));
    Start({.workers = 3});
    const std::string id = Submit(spec);
    Start({.workers = 2});
    EXPECT_TRUE(Transcript(id) == expected) << settings;
  }
}

TEST_F(Samplers, AComparisonGivesEachFitsEvidenceAndScore) {
  const auto fit = [&](int shape, const std::string& method,
                       const std::string& data = "y\n3\n0\n1\n4\n") {
    std::string id = Submit(Spec(absl::StrCat("param p ~ gamma(shape = ", shape,
                                              ", rate = 1)\nobservation { y ~ poisson(p) }"),
                                 data, "method: '" + method + "' fit {state_draws: 0}"));
    Events(id);
    return id;
  };
  const auto comparing = [](const std::string& a, const std::string& b) {
    v1::JobSpec spec = Spec("", "", "compare {job_ids: ['" + a + "', '" + b + "']}");
    spec.clear_model();
    return spec;
  };
  const std::string first = fit(2, "pmmh");
  const v1::Result result = Run(comparing(first, fit(9, "storvik")));
  ASSERT_EQ(result.comparison_size(), 2);
  for (const int shape : {2, 9}) {
    const v1::ComparedFit& found = result.comparison(shape == 2 ? 0 : 1);
    const double all =
        std::lgamma(shape + 8) - (shape + 8) * std::log(5) - std::lgamma(shape) - std::log(6 * 24);
    const double half =
        std::lgamma(shape + 3) - (shape + 3) * std::log(3) - std::lgamma(shape) - std::log(6);
    EXPECT_NEAR(found.log_evidence(), all, 4 * found.log_evidence_standard_error());
    EXPECT_NEAR(found.predictive_score(), all - half, 4 * found.predictive_score_standard_error());
    EXPECT_LT(found.predictive_score_standard_error(), 0.05);
  }
  EXPECT_TRUE(Refuses(TrySubmit(comparing(first, fit(2, "pmmh", "y\n3\n"))).status(),
                      Code::kFailedPrecondition, "different observations"));
}

}  // namespace
}  // namespace motes::server
