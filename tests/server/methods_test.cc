// What checks, simulations, likelihoods and filters report, and what is refused at submission.
#include <cmath>
#include <ctime>
#include <numbers>
#include <numeric>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/job/filtering/replicates.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;
using Methods = ServiceTest;

constexpr char kWalk[] = R"(param sigma = 1
initial { x = 0 }
transition { x[t] ~ normal(x[t-1], sigma) }
observation { y ~ normal(x, 1) })";
constexpr char kData[] = "y\n0.3\n1.2\n0.8\n";

double LogNormalDensity(double y, double mean, double sd) {
  return -0.5 * std::pow((y - mean) / sd, 2) - std::log(sd * std::sqrt(2 * std::numbers::pi));
}

std::string Zeros(int rows) {
  std::string data = "y\n";
  for (int row = 0; row < rows; ++row) data += "0\n";
  return data;
}

TEST_F(Methods, BadJobsAreRefusedWithPlaceAndCause) {
  const auto refuses = [&](const std::string& model, const std::string& data,
                           const std::string& settings, const std::string& text,
                           Code code = Code::kInvalidArgument) {
    EXPECT_TRUE(Refuses(TrySubmit(Spec(model, data, settings)).status(), code, text)) << text;
  };
  const std::string counts = "param m ~ uniform(0, 9)\nobservation { y ~ poisson(m) }";
  refuses("observation { y ~ normal(0, sd) }", kData, "filter {}", "m.ssm:1:29: error: unknown");
  refuses(kWalk, "y\n1\nabc\n3\n", "filter {}", "d.csv: row 2");
  refuses(kWalk, "z\n1\n", "filter {}", "'z'");
  refuses(counts, "y\n1\n2.5\n", "set {key: 'm' value: 1} filter {}", "d.csv: row 2");
  refuses(counts, "y\n1\n", "filter {}", "--set m=");
  refuses(kWalk, "", "filter {}", "no data");
  refuses(kWalk, "", "data {dataset_id: 'abc'} filter {}", "no dataset 'abc'", Code::kNotFound);
  refuses(kWalk, kData, "", "no kind");
  refuses(kWalk, kData, "set {key: 'sigam' value: 1} filter {}", "did you mean 'sigma'");
  refuses(kWalk, kData, "set {key: 'sigma' value: nan} filter {}", "finite");
  refuses(kWalk, kData, "particles: 0 filter {}", "particles");
  refuses(kWalk, kData, "ess_threshold: nan filter {}", "ess_threshold");
  refuses(kWalk, kData, "resampling: 'best' filter {}", "'systematic'");
  refuses(kWalk, kData, "method: 'pmmh' filter {}", "'laplace', 'enkf' and 'block'");
  refuses(kWalk, kData, "method: 'sis' ess_threshold: 1 filter {}", "never resamples");
  refuses(kWalk, kData, "keep: 'z' filter {}", "the model has 'x'");
  refuses(kWalk, kData, "keep: 'x' likelihood {}", "keep does not apply");
  refuses(kWalk, kData, "likelihood {replicates: 0}", "replicates is 0");
  refuses(kWalk, kData, "likelihood {grid {parameter: 'sigma' to: 1 points: 1}}", "2 points");
  refuses(kWalk, kData, "particles: 9 simulate {}", "particles does not apply");
  refuses(kWalk, kData, "simulate {rows: 3}", "rows does not apply");
  refuses(kWalk, "", "simulate {rows: -1}", "rows");
  constexpr Code kTooLarge = Code::kResourceExhausted;
  refuses(kWalk, kData, "particles: 100000000 filter {}", "the limit is 1024 MiB", kTooLarge);
  refuses(kWalk, "", "simulate {rows: 2000000000}", "fewer rows", kTooLarge);
  refuses(kWalk, kData, "likelihood {replicates: 2000000000}", "estimates", kTooLarge);
  EXPECT_EQ(Must(service().ListJobs(kDefaultOwner, {})).jobs_size(), 0);
}

TEST_F(Methods, CheckShowsHowTheFileWasRead) {
  const v1::JobSpec spec =
      Spec(absl::StrCat("time day\n", kWalk, "\noutput twice = 2 * x"),
           "# Counts\nDay;Y\n2020-03-03;1,5\n2020-03-02;\n2020-03-01;-4\n", "");
  v1::CheckModelRequest request;
  *request.mutable_model() = spec.model();
  *request.mutable_data() = spec.data();
  v1::CheckModelResponse check = Must(service().CheckModel(kDefaultOwner, request));
  check.mutable_model()->clear_methods();
  EXPECT_EQ(check.model().ShortDebugString(),
            R"(parameters { name: "sigma" default_value: 1 } states: "x" outputs: "twice" )"
            R"(observations: "y" time_column: "day")");
  EXPECT_EQ(check.data().first_time(), "2020-03-01");
  EXPECT_EQ(check.data().last_time(), "2020-03-03");
  EXPECT_EQ(check.data().columns(0).ShortDebugString(),
            R"(name: "y" file_column: "Y" missing: 1 min: -4 max: 1.5)");
  EXPECT_NE(check.data().DebugString().find("# Counts"), std::string::npos);

  request.mutable_model()->set_text("\nobservation { y ~ normal(0, sd) }");
  const v1::Diagnostic error = Must(service().CheckModel(kDefaultOwner, request)).errors().at(0);
  EXPECT_EQ((std::vector{error.line(), error.column(), error.length()}), (std::vector{2, 29, 2}));
}

TEST_F(Methods, AGridHasEveryCombinationWithTheLastAxisFastest) {
  const v1::Grid grid = Run(Spec("param m = 0; param s = 1; observation { y ~ normal(m, s) }",
                                 "y\n2\n", R"(likelihood {
      replicates: 2
      grid {parameter: 'm' from: 0.1 to: 0.4 points: 4}
      grid {parameter: 's' from: 1 to: 2 points: 2}})"))
                            .grid();
  const std::vector<double> m = {0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.4, 0.4};
  ASSERT_EQ(Vector(grid.parameters().at("m").values()), m);
  ASSERT_EQ(grid.replicates_size(), 16);
  for (int i = 0; i < 8; ++i) {
    EXPECT_EQ(grid.parameters().at("s").values(i), 1 + i % 2);
    EXPECT_NEAR(grid.log_likelihood(i), LogNormalDensity(2, m[i], 1 + i % 2), 1e-12);
  }
}

TEST(Replicates, ArePooledAsLikelihoodsWithoutUnderflow) {
  // Likelihoods of 0, 1 and 5 have mean 2 and variance 7.
  const std::vector<double> logs = {-HUGE_VAL, -5000, -5000 + std::log(5)};
  EXPECT_NEAR(PoolReplicates(logs).log_likelihood, -5000 + std::log(2), 1e-9);
  EXPECT_NEAR(PoolReplicates(logs).standard_error, std::sqrt(7.0 / 3) / 2, 1e-9);
  EXPECT_EQ(PoolReplicates(std::vector{-HUGE_VAL, -HUGE_VAL}).log_likelihood, -HUGE_VAL);
}

TEST_F(Methods, AZeroLikelihoodNamesTheFilesRowTheColumnAndTheLine) {
  const std::string model = "time day\ninitial { x = 5 }\nobservation { y ~ binomial(x, 0.5) }";
  const std::string newest_first = "day,y\n2020-03-03,6\n2020-03-02,1\n2020-03-01,2\n";
  for (const std::string kind : {"filter", "likelihood"}) {
    const v1::Result result = Run(Spec(model, newest_first, kind + " {}"));
    const v1::ZeroLikelihood& zero = result.zero_likelihood();
    EXPECT_EQ(result.log_likelihood(), -HUGE_VAL);
    EXPECT_EQ(zero.row(), 1);
    EXPECT_EQ(zero.column(), "y");
    EXPECT_EQ(zero.line(), 3);
    EXPECT_NE(zero.message().find("2020-03-03"), std::string::npos);
    EXPECT_EQ(Vector(result.warnings()), std::vector{zero.message()});
    EXPECT_EQ(result.ess_size(), kind == "filter" ? 2 : 0);
  }
}

TEST_F(Methods, InvalidParticlesAreCountedByLineOverAllReplicates) {
  const v1::Result result = Run(Spec("initial { x ~ normal(0, 1) }\nobservation { y ~ poisson(x) }",
                                     "y\n1\n", "particles: 1000 likelihood {replicates: 40}"));
  ASSERT_EQ(result.invalid_particles_size(), 1);
  EXPECT_EQ(result.invalid_particles(0).line(), 2);
  // Binomial(40000, 0.5) has a standard deviation of 100.
  EXPECT_NEAR(result.invalid_particles(0).count(), 20000, 400);
}

TEST_F(Methods, RowsCarryTheUsersDatesAndGroups) {
  const std::string data = "site,day,y\nb,2 Mar 2020,1\nÅ,1 Mar 2020,2\nb,1 Mar 2020,3\n";
  for (const char* kind : {"filter {}", "simulate {}"}) {
    const v1::Result result = Run(Spec(absl::StrCat("group site\ntime day\n", kWalk), data, kind));
    EXPECT_EQ(Vector(result.groups()), (std::vector<std::string>{"b", "b", "Å"}));
    EXPECT_EQ(Vector(result.dates()),
              (std::vector<std::string>{"2020-03-01", "2020-03-02", "2020-03-01"}));
  }
}

TEST_F(Methods, TheProvenanceRepeatsTheResult) {
  for (const char* settings :
       {"filter {}", "method: 'sis' filter {}", "likelihood {}", "simulate {}"}) {
    v1::JobSpec spec = Spec(kWalk, kData, settings);
    spec.clear_seed();
    const std::string id = Submit(spec);
    const v1::Provenance provenance = ResultOf(id).provenance();
    EXPECT_EQ(provenance.job_id(), id);
    EXPECT_FALSE(provenance.version().empty());
    EXPECT_EQ(Transcript(Submit(provenance.spec())), Transcript(id)) << settings;
  }
}

TEST_F(Methods, AFilterInSeveralTasksEqualsTheSameRunInOne) {
  const std::string data = Zeros(3000);
  const std::string id = Submit(Spec(kWalk, data, "particles: 10000 filter {}"));
  const v1::Result filtered = ResultOf(id);
  ASSERT_GT(std::ranges::count_if(Events(id), &v1::Event::has_rows), 1);
  EXPECT_EQ(Run(Spec(kWalk, data, "particles: 10000 likelihood {}")).log_likelihood(),
            filtered.log_likelihood());
  const auto& increments = filtered.log_likelihood_increments();
  EXPECT_NEAR(std::reduce(increments.begin(), increments.end()), filtered.log_likelihood(), 1e-8);
  // The Kalman filter's variance settles at the golden ratio less 1. The estimate of an sd from an
  // effective sample of over 2,500 has a relative error of under 1 / sqrt(5000).
  const double sd = std::sqrt(std::numbers::phi - 1);
  EXPECT_NEAR(filtered.states().at("x").sd(2999), sd, 4 * sd / std::sqrt(5000));
}

TEST_F(Methods, AFilterTooLargeToSaveOftenStillStreams) {
  for (const std::string kind : {"filter", "likelihood"}) {
    const std::string id = Submit(Spec(kWalk, Zeros(150), "particles: 1000000 " + kind + " {}"));
    EXPECT_EQ(ResultOf(id).ess_size(), kind == "filter" ? 150 : 0);
    const auto is_partway = [](const v1::Event& event) {
      return event.progress().fraction() > 0 && event.progress().fraction() < 1;
    };
    EXPECT_GE(std::ranges::count_if(Events(id), is_partway), 2) << kind;
  }
}

TEST_F(Methods, OneSeedGivesTheSameEventsOnAnyNumberOfWorkers) {
  for (const char* settings : {"particles: 200000 resampling: 'residual' filter {}",
                               "particles: 200000 ess_threshold: 1 likelihood {}",
                               "particles: 10000 likelihood {replicates: 300}"}) {
    std::vector<std::string> transcripts;
    for (const int workers : {1, 2, 8}) {
      Start({.workers = workers});
      transcripts.push_back(Transcript(Submit(Spec(kWalk, kData, settings))));
    }
    EXPECT_EQ(transcripts[1], transcripts[0]) << settings;
    EXPECT_EQ(transcripts[2], transcripts[0]) << settings;
  }
}

// The fixture checks the size of every response.
TEST_F(Methods, LongAndWideResultsComeInMessagesOfAtMostOneMebibyte) {
  const std::string counter = R"(initial { x = 0 }
      transition { x[t] = x[t-1] + 1 }
      observation { y ~ normal(0, 1) })";
  const v1::Result tall = Run(Spec(counter, Zeros(40000), "filter {}"));
  std::vector<double> counts(40000);
  std::iota(counts.begin(), counts.end(), 1);
  EXPECT_EQ(Vector(tall.states().at("x").median()), counts);
  EXPECT_EQ(Vector(tall.times()), counts);

  const v1::Result wide =
      Run(Spec("initial { for i in 1:15000 { x[i] = i } }\nobservation { y ~ normal(0, 1) }",
               Zeros(2), "filter {}"));
  ASSERT_EQ(wide.states_size(), 15000);
  EXPECT_EQ(Vector(wide.states().at("x[15000]").mean()), (std::vector<double>{15000, 15000}));

  EXPECT_EQ(Run(Spec(counter, Zeros(1), "likelihood {replicates: 200000}")).replicates_size(),
            200000);
}

TEST_F(Methods, CancellingStopsAFilterInsideARow) {
  // The one row would take hours, on the only worker.
  const std::string model = R"(time day
      initial(at = 0) { x = 0 }
      dynamics(step = 0.001) { d(x) = -x * dt + dW }
      observation { y ~ normal(x, 1) })";
  Start({.workers = 1});
  const std::string id = Submit(Spec(model, "day,y\n5000,0\n", "particles: 1000000 filter {}"));
  const std::clock_t start = std::clock();
  while (std::clock() - start < CLOCKS_PER_SEC / 5) {
    Must(service().GetJob(kDefaultOwner, About<v1::GetJobRequest>(id)));
  }
  Must(service().CancelJob(kDefaultOwner, About<v1::CancelJobRequest>(id)));
  EXPECT_EQ(Run(Spec(kWalk, kData, "filter {}")).ess_size(), 3);
}

TEST_F(Methods, ASimulationReportsTheParametersThatItDrew) {
  const v1::Result result = Run(Spec(R"(param m ~ uniform(2, 3)
      initial { x = 0 }
      transition { x[t] = x[t-1] + m }
      observation { y ~ binomial(4, 1) })",
                                     "", "simulate {rows: 3}"));
  const double m = result.parameters().at("m").value();
  EXPECT_NEAR(m, 2.5, 0.5);
  EXPECT_EQ(Vector(result.states().at("x").values()), (std::vector{m, m + m, m + m + m}));
  EXPECT_EQ(Vector(result.observations().at("y").values()), (std::vector<double>{4, 4, 4}));
}

}  // namespace
}  // namespace motes::server
