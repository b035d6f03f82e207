// Every sampler and optimiser, and a comparison, tells of the filters that it gave up and of the
// particles that met invalid numbers.

#include <cmath>
#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

// About one particle in six has a negative mean at line 4.
constexpr char kNegativeMeans[] = R"(param m ~ normal(1, 0.3)
initial { x = 0 }
transition { x[t] ~ normal(m, 1) }
observation { y ~ poisson(x) })";
constexpr char kCounts[] = "y\n1\n0\n2\n1\n";

// The events of a step are Poisson with mean 100 m, so that a limit of 120 cuts into the posterior.
constexpr char kManyEvents[] = R"(param m ~ lognormal(-0.3, 0.3)
initial { n = 0 }
dynamics(method = gillespie) { -> n at 100 * m }
observation { y ~ normal(n, 30) })";
constexpr char kTotals[] = "y\n0\n80\n";

class Failures : public MethodTest {
 protected:
  void LimitEvents() {
    Limits limits;
    limits.model.events = 120;
    StartWithLimits(limits);
  }
};

void ExpectInvalidAtLine(int line, const v1::Result& result, const std::string& settings) {
  ASSERT_EQ(result.invalid_particles_size(), 1) << settings;
  EXPECT_EQ(result.invalid_particles(0).line(), line) << settings;
  EXPECT_THAT(Vector(result.warnings()), Contains(HasSubstr("met an invalid number"))) << settings;
}

TEST_F(Failures, EveryMethodReportsInvalidParticles) {
  for (const std::string settings :
       {"method: 'pmmh' fit {iterations: 100}", "method: 'pgibbs' fit {iterations: 100}",
        "method: 'smc2' fit {population: 50}", "method: 'pmc' fit {iterations: 500}",
        "method: 'importance' fit {iterations: 500}", "method: 'liu-west' particles: 500 fit {}",
        "method: 'storvik' particles: 500 fit {}", "method: 'resample-move' particles: 500 fit {}",
        "method: 'search' maximize {starts: 1}",
        "method: 'if2' particles: 200 maximize {starts: 1}",
        "method: 'em' particles: 200 maximize {starts: 1}",
        "method: 'gradient' particles: 200 maximize {starts: 1}",
        "method: 'newton' particles: 200 maximize {starts: 1}"})
    ExpectInvalidAtLine(4, Run(Spec(kNegativeMeans, kCounts, settings)), settings);
}

// Every draw from the prior has 40 particles at one row, each invalid with probability 1/2.
TEST_F(Failures, TheCountCoversEveryRun) {
  const v1::Result result = Run(Spec(
      "param m ~ lognormal(0, 1)\ninitial { x ~ normal(0, m) }\nobservation { y ~ poisson(x) }",
      "y\n1\n", "method: 'importance' particles: 40 fit {iterations: 2000}"));
  ASSERT_EQ(result.invalid_particles_size(), 1);
  EXPECT_NEAR(result.invalid_particles(0).count(), 40'000, 4 * std::sqrt(80'000 / 4.0));
}

TEST_F(Failures, AnExactFilterReportsInvalidNumbersToo) {
  const std::string settings = "method: 'importance' fit {filter: 'kalman' iterations: 500}";
  ExpectInvalidAtLine(3,
                      Run(Spec("param s ~ normal(1, 1)\ninitial { x = 0 }\ntransition { x[t] ~ "
                               "normal(x[t-1], s) }\nobservation { y ~ normal(x, 1) }",
                               kCounts, settings)),
                      settings);
}

TEST_F(Failures, EveryMethodReportsFiltersThatWereGivenUp) {
  LimitEvents();
  for (const std::string settings :
       {"method: 'pmmh' particles: 16 fit {iterations: 200 state_draws: 0}",
        "method: 'smc2' particles: 16 fit {population: 100 state_draws: 0}",
        "method: 'pmc' particles: 16 fit {iterations: 500 state_draws: 0}",
        "method: 'importance' particles: 16 fit {iterations: 500 state_draws: 0}",
        "method: 'search' particles: 16 maximize {starts: 2}",
        "method: 'if2' particles: 50 maximize {starts: 2 iterations: 10}"}) {
    EXPECT_THAT(Vector(Run(Spec(kManyEvents, kTotals, settings)).warnings()),
                Contains(AllOf(HasSubstr("could not finish"), HasSubstr("--max-gillespie-events"))))
        << settings;
  }
}

TEST_F(Failures, NoneIsReportedWhereThereIsNone) {
  for (const std::string method : {"smc2", "importance"}) {
    const v1::Result result = Run(
        Spec(kManyEvents, kTotals, "method: '" + method + "' particles: 16 fit {state_draws: 0}"));
    EXPECT_THAT(Vector(result.warnings()), IsEmpty()) << method;
  }
}

}  // namespace
}  // namespace motes::server
