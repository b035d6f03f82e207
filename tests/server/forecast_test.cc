// Forecasts, and the states of fits, against closed forms.

#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;

class Forecasts : public MethodTest {
 protected:
  v1::JobSpec From(const std::string& id, const std::string& settings,
                   const std::string& data = "") {
    Events(id);
    v1::JobSpec spec = Spec("", data, "forecast {job_id: '" + id + "' " + settings + "}");
    spec.clear_model();
    return spec;
  }

  // Each seed has a job of its own to start from.
  Results ForecastSeeds(v1::JobSpec origin, const std::string& settings,
                        const std::string& data = "") {
    Results results;
    for (int seed = 1; seed <= kSeeds; ++seed) {
      origin.set_seed(seed);
      v1::JobSpec spec = From(Submit(origin), settings, data);
      spec.set_seed(100 + seed);
      results.push_back(Run(spec));
    }
    return results;
  }
};

const v1::RowSummary& ColumnY(const v1::Result& result) { return result.observations().at("y"); }

TEST_F(Forecasts, FromAFilterFollowTheModel) {
  const LinearCase& linear = LinearCases()[0];
  Moments x, y;
  double mean = linear.filtered.mean.back(), sd = linear.filtered.sd.back();
  for (int row = 0; row < 3; ++row) {
    x.mean.push_back(mean *= 0.9);
    x.sd.push_back(sd = std::hypot(0.9 * sd, 0.6));
    y.mean.push_back(1.2 * mean);
    y.sd.push_back(std::hypot(1.2 * sd, 0.7));
  }
  for (const std::string name : {"bootstrap", "guided", "kalman", "enkf"}) {
    const Results results = ForecastSeeds(
        Spec(linear.model, linear.data, "method: '" + name + "' filter {}"), "rows: 3");
    ExpectUnbiased(results, StateX, x, name + " x");
    ExpectUnbiased(results, ColumnY, y, name + " y");
    EXPECT_EQ(Vector(results[0].times()), (std::vector<double>{9, 10, 11}));
    EXPECT_EQ(results[0].accuracy(), name == "enkf" ? "approximate" : "monte_carlo");
  }
}

TEST_F(Forecasts, ReadFutureInputsAndTheirOwnObservations) {
  const v1::JobSpec filter =
      Spec("time day\ninput u\nobservation { y ~ normal(0.5 * y[t-1] + u, 1) }",
           "day,u,y\n2020-02-27,0,1\n2020-02-28,0,4\n", "filter {}");
  const Results results = ForecastSeeds(filter, "", "day,u\n2020-02-29,1\n2020-03-01,10\n");
  ExpectUnbiased(results, ColumnY, {{3, 11.5}, {1, std::sqrt(1.25)}}, "y");
  EXPECT_EQ(Vector(results[0].dates()), (std::vector<std::string>{"2020-02-29", "2020-03-01"}));
  EXPECT_TRUE(Refuses(TrySubmit(From(Submit(filter), "rows: 2")).status(), Code::kInvalidArgument,
                      "the input 'u' (line 2)"));
}

// A walk whose drift is a parameter. With the drift as a second state, all is linear and Gaussian,
// and the Kalman smoother, which has tests of its own, integrates the drift out exactly.
constexpr char kWithParameter[] = R"(param drift ~ normal(0, 1)
initial { x = 0 }
transition { x[t] ~ normal(x[t-1] + drift, 0.5) }
observation { y ~ normal(x, 1) })";
constexpr char kWithState[] = R"(initial { x = 0; drift ~ normal(0, 1) }
transition { x[t] ~ normal(x[t-1] + drift[t-1], 0.5) }
observation { y ~ normal(x, 1) })";
constexpr char kData[] = "y\n0.2\n1.9\n2.1\n";

class FitsOnEachFilter : public Forecasts, public testing::WithParamInterface<std::string> {};

TEST_P(FitsOnEachFilter, IntegrateTheParametersOutOfStatesAndForecasts) {
  const v1::RowSummary exact = StateX(
      Run(Spec(kWithState, absl::StrCat(kData, "NA\nNA\nNA\n"), "method: 'kalman' smooth {}")));
  const auto part = [&](int first) {
    return Moments{{exact.mean().begin() + first, exact.mean().begin() + first + 3},
                   {exact.sd().begin() + first, exact.sd().begin() + first + 3}};
  };
  const v1::JobSpec fit = Spec(kWithParameter, kData, GetParam());
  const Results fits = RunSeeds(fit);
  EXPECT_EQ(fits[0].state_kind(), "smoothed");
  ExpectUnbiased(fits, StateX, part(0), "states");
  ExpectUnbiased(ForecastSeeds(fit, "rows: 3"), StateX, part(3), "forecast");
}

INSTANTIATE_TEST_SUITE_P(Filters, FitsOnEachFilter,
                         testing::Values("fit {}", "particles: 5 fit {}", "fit {filter: 'lattice'}",
                                         "fit {filter: 'sqmc'}", "fit {filter: 'guided'}",
                                         "particles: 5 moves: 1 fit {filter: 'auxiliary'}",
                                         "fit {filter: 'ukf'}",
                                         "particles: 500 fit {filter: 'enkf'}"));

TEST_F(Forecasts, FromAFitKeepEachGroupsEffect) {
  const std::string data = "g,y\na,2\na,3\nb,-1\n";
  const std::string model =
      "group g\nparam m ~ normal(0, 1)\neffect e ~ normal(m, 1)\ninitial { x = 0 }\ntransition { "
      "x[t] ~ normal(e, 0.6) }\nobservation { y ~ normal(x, 0.8) }";
  // The effects have the prior precision [2 -1; -1 2] / 3, and each row adds 1 to its group's.
  const double determinant = (8 * 5 - 1) / 9.0;
  const Moments x = {
      {(5 * 5 - 1) / 3.0 / determinant, (5 - 8) / 3.0 / determinant},
      {std::sqrt(5 / 3.0 / determinant + 0.36), std::sqrt(8 / 3.0 / determinant + 0.36)}};
  for (const std::string settings : {"fit {}", "particles: 20 fit {}"})
    ExpectUnbiased(ForecastSeeds(Spec(model, data, settings), "rows: 1"), StateX, x, settings);
}

TEST_F(Forecasts, AFitSaysWhichFilterItChose) {
  const v1::Result exact = Run(Spec(kWithParameter, kData, "fit {}"));
  EXPECT_EQ(exact.fit().filter(), "kalman");
  EXPECT_FALSE(exact.fit().has_particles());
  EXPECT_EQ(Run(Spec(kWithParameter, kData, "particles: 50 fit {}")).fit().filter(), "bootstrap");
  EXPECT_EQ(Run(Spec(kWithParameter, kData, "fit {filter: 'ekf'}")).accuracy(), "approximate");
}

TEST_F(Forecasts, OutliveTheirJobAndRepeatFromTheirProvenance) {
  const std::string origin = Submit(Spec(kWithState, kData, "filter {}"));
  const std::string id = Submit(From(origin, "rows: 2 paths: 3"));
  Must(service().DeleteJob(kDefaultOwner, About<v1::DeleteJobRequest>(origin)));
  Start();
  const v1::Result result = ResultOf(id);
  EXPECT_EQ(ColumnY(result).paths_size(), 3);
  EXPECT_EQ(Transcript(Submit(result.provenance().spec())), Transcript(id));
}

TEST_F(Forecasts, NeedAFilterOrAFitWithStates) {
  EXPECT_TRUE(
      Refuses(TrySubmit(From(Submit(Spec(kWithState, kData, "smooth {}")), "rows: 1")).status(),
              Code::kFailedPrecondition, "none of those"));
  EXPECT_TRUE(Refuses(
      TrySubmit(From(Submit(Spec(kWithParameter, kData, "fit {state_draws: 0}")), "rows: 1"))
          .status(),
      Code::kFailedPrecondition, "--state-draws"));
}

}  // namespace
}  // namespace motes::server
