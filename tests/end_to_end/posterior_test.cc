// Fits with no flags but a seed, against posteriors computed independently.
#include <cmath>
#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "nlohmann/json.hpp"
#include "tests/end_to_end/fixture.h"

namespace motes {
namespace {

void ExpectConverged(const v1::Result& result) {
  EXPECT_TRUE(result.fit().converged());
  for (const auto& [name, summary] : result.parameters()) {
    EXPECT_LT(summary.r_hat(), 1.01) << name;
    EXPECT_GE(std::min(summary.ess_bulk(), summary.ess_tail()), 400) << name;
  }
}

// The model's name, and perhaps a flag.
class ReferencePosterior : public EndToEnd, public testing::WithParamInterface<std::string> {};

TEST_P(ReferencePosterior, ConvergesAndMatches) {
  SKIP_WITHOUT_SHARED_FILES();
  Words words = absl::StrSplit(GetParam(), ' ');
  const nlohmann::json answers =
      nlohmann::json::parse(ReadFile(SharedPath("reference.json"))).at(words[0]);
  words[0] = SharedPath("models/" + words[0] + ".ssm");
  words.insert(words.begin(), "fit");
  words.insert(words.end(),
               {SharedPath("data/" + answers.at("data").get<std::string>()), "--seed", "1"});
  const v1::Result result = Result(words);
  ExpectConverged(result);
  const nlohmann::json posterior = answers.value("posterior", nlohmann::json::object());
  for (const auto& [name, answer] : posterior.items()) {
    const v1::ParameterSummary& found = result.parameters().at(name);
    const double sd = answer.at("sd");
    EXPECT_NEAR(found.mean(), answer.at("mean").get<double>(), 4 * found.mcse()) << name;
    // The error of an sd is sqrt((kurtosis - 1) / 4n) of it. The longest tail here, that of the
    // Nile's level_var, has a kurtosis near 13.
    EXPECT_NEAR(found.sd(), sd, 4 * sd * std::sqrt(3 / found.ess_tail())) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(Models, ReferencePosterior,
                         testing::Values("linear", "nile", "growth", "volatility", "renewal",
                                         "school_flu", "theophylline", "linear --filter=lattice",
                                         "linear --filter=guided", "nile --filter=lattice",
                                         "nile --filter=auxiliary", "renewal --filter=sqmc",
                                         "theophylline --filter=lattice"));

using Study = EndToEnd;

// The theophylline model, drawn with <random> at times that its steps divide.
TEST_F(Study, OfAHundredSubjectsGivesBackItsParametersAndEffects) {
  const std::map<std::string, double> truth = {{"ke", 0.085},   {"mu_ka", 0.4}, {"sd_ka", 0.6},
                                               {"mu_cl", -3.2}, {"sd_cl", 0.2}, {"sigma", 0.2},
                                               {"noise", 0.7}};
  std::mt19937_64 engine(1);
  const auto normal = [&](double mean, double sd) {
    return std::normal_distribution(mean, sd)(engine);
  };
  std::string file = "subject,hours,dose,concentration\n";
  std::map<std::string, double> clearances;
  for (int subject = 1; subject <= 100; ++subject) {
    const double ka = std::exp(normal(truth.at("mu_ka"), truth.at("sd_ka")));
    const double cl = std::exp(normal(truth.at("mu_cl"), truth.at("sd_cl")));
    const double ke = truth.at("ke"), dose = 4 + subject % 3 * 0.5, h = 0.05;
    clearances[absl::StrCat("s", subject)] = cl;
    double x = 0;
    int step = 0;
    for (const int until : {5, 10, 20, 40, 70, 100, 160, 240}) {
      for (; step < until; ++step) {
        x += (dose * ka * ke / cl * std::exp(-ka * step * h) - ke * x) * h +
             normal(0, truth.at("sigma") * std::sqrt(h));
      }
      absl::StrAppend(&file, "s", subject, ",", step * h, ",", dose, ",",
                      normal(x, truth.at("noise")), "\n");
    }
  }
  const v1::Result result = Result(
      {"fit", ProjectPath("examples/theophylline.ssm"), Write("study.csv", file), "--seed", "1"});
  ExpectConverged(result);
  for (const auto& [name, value] : truth) {
    const v1::ParameterSummary& found = result.parameters().at(name);
    EXPECT_NEAR(found.mean(), value, 4 * found.sd()) << name;
    EXPECT_LT(found.sd(), 0.1) << name;  // the priors' are 0.2 and more
  }
  int covered = 0;
  for (const auto& [subject, cl] : clearances) {
    const v1::ParameterSummary& found = result.effects().at("cl").groups().at(subject);
    covered += found.lower_95() < cl && cl < found.upper_95();
    EXPECT_LT(found.sd() / found.mean(), truth.at("sd_cl")) << subject << " learned nothing";
  }
  EXPECT_GE(covered, 86);  // four standard errors below 95
}

}  // namespace
}  // namespace motes
