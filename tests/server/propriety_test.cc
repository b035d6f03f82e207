// An improper posterior and an unbounded likelihood are called so, and nothing else is.

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using testing::AnyOf;
using testing::Contains;
using testing::HasSubstr;
using testing::Not;

struct Case {
  std::string name, model, data;
};

std::string Repeated(const std::string& header, const std::string& rows, int times) {
  std::string data = header + "\n";
  for (int i = 0; i < times; ++i) absl::StrAppend(&data, rows, "\n");
  return data;
}

constexpr char kLevel[] = R"(param q ~ normal(0, 1) within (0, inf)
param r ~ normal(0, 1) within (0, inf)
initial { x ~ normal(0, 10) }
transition { x[t] ~ normal(x[t-1], q) }
observation { y ~ normal(x, r) })";
constexpr char kScale[] = "param s ~ exponential(rate = 1)\n";

class Propriety : public MethodTest {
 protected:
  void ExpectImproper(const Case& c, const std::string& settings) {
    const v1::Result result = Run(Spec(c.model, c.data, settings));
    EXPECT_THAT(Vector(result.warnings()),
                Contains(HasSubstr(result.has_fit() ? "the posterior is improper"
                                                    : "the likelihood is unbounded")))
        << c.name << ", " << settings;
    EXPECT_FALSE(result.fit().converged() || result.maximum().converged())
        << c.name << ", " << settings;
  }

  void ExpectProper(const Case& c, const std::string& settings) {
    EXPECT_THAT(Vector(Run(Spec(c.model, c.data, settings)).warnings()),
                Not(Contains(AnyOf(HasSubstr("improper"), HasSubstr("unbounded")))))
        << c.name << ", " << settings;
  }
};

TEST_F(Propriety, EverySamplerAndOptimiserWarnsOfAConstantSeries) {
  for (const std::string settings :
       {"fit {}", "particles: 50 fit {warmup: 100 iterations: 100}",
        "method: 'pgibbs' fit {warmup: 100 iterations: 100}",
        "method: 'smc2' fit {population: 200}", "method: 'pmc' fit {iterations: 1000}",
        "method: 'importance' fit {iterations: 1000}", "method: 'liu-west' particles: 500 fit {}",
        "method: 'resample-move' particles: 500 fit {}", "maximize {}",
        "method: 'if2' particles: 200 maximize {starts: 1}",
        "method: 'em' particles: 200 maximize {starts: 1}",
        "method: 'gradient' particles: 200 maximize {starts: 1}",
        "method: 'newton' particles: 200 maximize {starts: 1}"})
    ExpectImproper({"level", kLevel, Repeated("y", "3", 12)}, settings);
  ExpectImproper({"one scale",
                  absl::StrCat(kScale,
                               "initial { x = 3 }\ntransition { x[t] ~ normal(x[t-1], s) "
                               "}\nobservation { y ~ normal(x, s) }"),
                  Repeated("y", "3", 12)},
                 "method: 'pgibbs' fit {warmup: 100 iterations: 100}");
}

TEST_F(Propriety, AnyNoiseThatCanVanishIsFound) {
  const std::string mean = absl::StrCat(kScale, "param m ~ normal(0, 10)\n");
  for (const Case& c : std::vector<Case>{
           {"a level that rounds", kLevel, Repeated("y", "0.1", 20)},
           {"zeros", kLevel, Repeated("y", "0", 12)},
           {"a free mean", mean + "observation { y ~ normal(m, s) }", Repeated("y", "2.7", 8)},
           {"a variance", mean + "observation { y ~ normal(m, variance = s) }",
            Repeated("y", "2.7", 12)},
           {"a line", mean + "observation { y ~ normal(m * t, s) }",
            "y\n0.1\n0.2\n0.3\n0.4\n0.5\n0.6\n0.7\n0.8\n"},
           {"a precision",
            "param p ~ cauchy(0, 1) within (0, inf)\nobservation { y ~ normal(1, 1 / sqrt(p)) }",
            Repeated("y", "1", 10)},
           {"one of two columns", mean + "observation { y ~ normal(5, s); z ~ normal(m, 1) }",
            Repeated("y,z", "5,1\n5,-1", 4)},
           {"one of two columns, with its mean",
            mean + "observation { y ~ normal(m, s); z ~ normal(0, 1) }",
            Repeated("y,z", "5.3,1\n5.3,-1", 4)},
           {"a bound that is not 0",
            "param p ~ uniform(0, 1)\nobservation { y ~ normal(2, sqrt(1 - p)) }",
            Repeated("y", "2", 10)}}) {
    for (const std::string settings :
         {"fit {max_iterations: 1000}", "method: 'importance' fit {iterations: 1000}",
          "maximize {}"})
      ExpectImproper(c, settings);
  }
}

// The density on the log scale is level toward 0, so that its integral only just diverges.
TEST_F(Propriety, TheSlowestDivergenceIsFound) {
  ExpectImproper({"one row", absl::StrCat(kScale, "observation { y ~ normal(3, s) }"), "y\n3\n"},
                 "fit {max_iterations: 2000}");
}

TEST_F(Propriety, EffectsThatLeaveNoNoiseAreFound) {
  ExpectImproper({"effects",
                  absl::StrCat("group g\n", kScale,
                               "effect u ~ normal(0, 1)\nobservation { y ~ normal(3 + u * (t < 2), "
                               "s + (t < 2)) }"),
                  "g,y\na,1\na,3\na,3\nb,4\nb,3\nb,3\n"},
                 "fit {max_iterations: 1000}");
}

// The searches end where the mean is 4.2 to the last bit, which no proposal then draws.
TEST_F(Propriety, ASamplerThatFindsNoDrawAtTheLimitSaysWhy) {
  const std::string id = Submit(
      Spec("param s ~ normal(0, 1) within (0, inf)\nparam m ~ normal(0, 10)\nobservation { y ~ "
           "student_t(4, m, s) }",
           Repeated("y", "4.2", 15), "seed: 2 method: 'pmc' fit {iterations: 2000}"));
  const v1::Job job = Wait(id);
  EXPECT_THAT(job.state() == v1::JOB_STATE_FAILED ? job.DebugString() : ResultOf(id).DebugString(),
              HasSubstr("the posterior is improper"));
}

TEST_F(Propriety, AComparisonWarnsToo) {
  const std::string id = Submit(Spec(kLevel, Repeated("y", "3", 12), "fit {state_draws: 0}"));
  Events(id);
  v1::JobSpec spec = Spec("", "", "compare {job_ids: '" + id + "'}");
  spec.clear_model();
  EXPECT_THAT(Vector(Run(spec).warnings()), Contains(HasSubstr("the posterior is improper")));
}

TEST_F(Propriety, MassNearABoundAndExtremeUnitsAreNoAlarm) {
  const std::string vague = "param s ~ gamma(shape = 0.001, rate = 0.001)\n";
  for (const Case& c : std::vector<Case>{
           {"beta", "param p ~ beta(0.01, 0.01)\nobservation { y ~ binomial(10, p) }",
            Repeated("y", "10", 3)},
           {"zero counts", vague + "observation { y ~ poisson(s) }", Repeated("y", "0", 5)},
           {"a step that may vanish",
            vague + "initial { x ~ normal(0, 1) }\ntransition { x[t] ~ normal(x[t-1], s) "
                    "}\nobservation { y ~ normal(x, 1e-6) }",
            Repeated("y", "1.000001\n0.999999", 5)},
           {"tiny units", absl::StrCat(kScale, "observation { y ~ normal(0, variance = s) }"),
            Repeated("y", "1e-20\n-2e-20", 5)},
           {"precise data", absl::StrCat(kScale, "observation { y ~ normal(1, variance = s) }"),
            Repeated("y", "1.000001\n0.999998", 5)},
           {"a huge count", "param n ~ lognormal(35, 2)\nobservation { y ~ poisson(n / 1e14) }",
            "y\n12\n9\n"},
           {"a cliff", "param top ~ exponential(rate = 1)\nobservation { y ~ uniform(0, top) }",
            Repeated("y", "1e-20\n3e-20", 3)}}) {
    for (const std::string settings :
         {"fit {max_iterations: 1000}", "method: 'importance' fit {iterations: 1000}",
          "maximize {}"})
      ExpectProper(c, settings);
  }
}

TEST_F(Propriety, APriorMayHoldAnUnboundedLikelihood) {
  for (const Case& c : std::vector<Case>{
           // The log of s is normal about -48, with an sd of 2.
           {"lognormal", "param s ~ lognormal(0, 2)\nobservation { y ~ normal(3, s) }",
            Repeated("y", "3", 12)},
           {"a log scale", "param l ~ normal(0, 2)\nobservation { y ~ normal(3, exp(l)) }",
            Repeated("y", "3", 12)},
           // The mean takes up what the one row would give.
           {"a funnel",
            absl::StrCat(kScale, "param m ~ normal(0, 1)\nobservation { y ~ normal(m, s) }"),
            "y\n1\n"}}) {
    ExpectProper(c, "fit {max_iterations: 2000}");
    ExpectImproper(c, "maximize {}");
  }
}

}  // namespace
}  // namespace motes::server
