// The states of a fit, and forecasts from them, where a fresh filter would give the wrong ones.

#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "core/stats/diagnostics.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using StatesOfFits = MethodTest;

// Of the paths at one row, which come in the order of the chains.
DrawSummary SummarizePaths(const v1::RowSummary& state, int row) {
  std::vector<double> draws;
  for (size_t path = 1; path <= state.paths().size(); ++path)
    draws.push_back(state.paths().at(std::to_string(path)).values(row));
  return SummarizeDraws(draws, 1);
}

// The observations lie 7 and 10 standard deviations of a step from the start, where no fresh filter
// reaches. With y = x + m + noise, the two groups' y have variances 1 + 1 + 1 and 2 + 1 + 1, and
// covariance 1. Their precision times y is (4 * 12 - 14, 3 * 14 - 12) / 11 = (34, 30) / 11.
TEST_F(StatesOfFits, ParticleGibbsReportsItsOwnPathsAndForecastsFromThem) {
  const std::string id = Submit(Spec(R"(time day
group g
param m ~ normal(0, 0.1)
output twice = 2 * z + m
initial(at = 0) { x = 0; z = 0 }
transition { x[t] ~ normal(x[t-1], 1); z[t] = x[t] + 10 * m }
observation { y ~ normal(z, 1) })",
                                     "g,day,y\na,1,12\nb,2,14\n",
                                     "method: 'pgibbs' particles: 8 fit {filter: 'sis' warmup: 300 "
                                     "iterations: 4000 chains: 2 paths: 2000}"));
  const v1::Result fit = ResultOf(id);
  v1::JobSpec spec = Spec("", "", "particles: 40000 forecast {rows: 1 job_id: '" + id + "'}");
  spec.clear_model();
  const v1::Result forecast = Run(spec);

  const double m = 6.4 / 11;
  for (const int row : {0, 1}) {
    const double x = row == 0 ? 34 / 11.0 : 60 / 11.0, z = x + 10 * m;
    for (const auto& [name, mean] :
         std::map<std::string, double>{{"x", x}, {"z", z}, {"twice", 2 * z + m}}) {
      const double error = SummarizePaths(fit.states().at(name), row).mcse;
      EXPECT_LT(error, 0.08) << name;
      EXPECT_NEAR(fit.states().at(name).mean(row), mean, 4 * error) << name;
      // The step to come adds noise with an sd of at most 2.
      EXPECT_NEAR(forecast.states().at(name).mean(row), mean, 4 * std::hypot(error, 2 / 200.0))
          << name;
    }
    // Given y, z is y less the noise, whose variance is 1 less that entry of the precision.
    const double sd = std::sqrt((row == 0 ? 7 : 8) / 11.0);
    const DrawSummary found = SummarizePaths(fit.states().at("z"), row);
    EXPECT_NEAR(found.sd, sd, 4 * sd / std::sqrt(2 * found.ess_tail));
  }
}

// Given y = 5, x has mean 5 * 1.01 / 2.01. Most fresh filters have few particles that far out.
TEST_F(StatesOfFits, OnePassSamplersDoNotTakeFreshFilters) {
  ExpectUnbiased(
      RunSeeds(Spec("param m ~ normal(0, 0.1)\ninitial { x = 0 }\ntransition { x[t] ~ normal(m, 1) "
                    "}\nobservation { y ~ normal(x, 1) }",
                    "y\n5\n",
                    "method: 'storvik' particles: 1000 fit {filter: 'bootstrap' chains: 2}")),
      [](const v1::Result& result) { return Vector(StateX(result).mean()); }, {5 * 1.01 / 2.01},
      0.02, "x");
}

}  // namespace
}  // namespace motes::server
