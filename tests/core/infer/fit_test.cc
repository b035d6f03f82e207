// How a fit starts, tunes, stops, goes on and refuses.
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "core/infer/fit/phases.h"
#include "gmock/gmock.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

const std::string kLinear = R"(param a ~ uniform(-1, 1)
                               param s ~ lognormal(0, 1)
                               initial { x = 0 }
                               transition { x[t] ~ normal(a * x[t-1], s) }
                               observation { y ~ normal(x, 1) })";

Posterior Linear(int rows = 30, const NamedValues& set = {}, bool lattice = true) {
  RandomStream random(RandomKey(3));
  Data data;
  double x = 0;
  for (int row = 0; row < rows; ++row) {
    x = 0.7 * x + random.Normal();
    data.columns["y"].push_back(x + random.Normal());
  }
  return PosteriorOf(kLinear, data, set, lattice);
}

std::string Refusal(Posterior posterior, FitOptions options) {
  return std::string(Driver(std::move(posterior), std::move(options)).Run().message());
}

// Over many estimates at the posterior mean.
double MeasuredVariance(const Driver& fit, int64_t particles) {
  Executor executor;
  TargetDensity target(fit.problem.posterior, particles, executor);
  target.prior().SetValues({fit.Parameter(0).mean, fit.Parameter(1).mean});
  Average average;
  for (int i = 0; i < 400; ++i) average.Add(target.LogLikelihood({RandomKey(i)}));
  return 400 * std::pow(average.error(), 2);
}

TEST(Pmmh, RunsNoFilterOutsideThePriorsSupport) {
  const Posterior posterior = Linear();
  Executor executor;
  TargetDensity target(posterior, 8, executor);
  // Steps so long that every coordinate overflows. A finite one, however far out, has prior mass.
  const Tuning tuning{.particles = 8, .direct = Proposal::RandomWalk(Point{INFINITY, INFINITY})};
  const std::unique_ptr<Sampler> sampler =
      posterior.kernel->MakeSampler(posterior, tuning, target, executor);
  ChainState chain = sampler->Start({0, 0}, RandomKey(0));
  Tallies tallies;
  for (int i = 0; i < 50; ++i) sampler->Step(chain, RandomKey(i), tallies);
  EXPECT_EQ(target.effort().particle_rows, 8 * 30);
  EXPECT_EQ(chain.position, (Point{0, 0}));
}

TEST(Pmmh, NeverSubtractsInfinities) {
  EXPECT_EQ(AcceptanceProbability(-INFINITY, -INFINITY, 0), 0);
  EXPECT_EQ(AcceptanceProbability(-INFINITY, -5, 0), 1);
  EXPECT_EQ(AcceptanceProbability(-5, -4, NAN), 0);
}

TEST(Fit, ARejectedDrawIsRecordedAgainWithItsEstimate) {
  const Driver fit = Fit(Linear(), {.stop = {.iterations = 300}});
  std::map<double, double> estimates;
  int repeats = 0;
  for (const DrawBatch& block : fit.log) {
    for (size_t row = 0; row < block.log_likelihoods.size(); ++row) {
      const auto [entry, fresh] =
          estimates.emplace(block.parameters[2 * row], block.log_likelihoods[row]);
      repeats += !fresh;
      ASSERT_EQ(entry->second, block.log_likelihoods[row]);
    }
  }
  EXPECT_GT(repeats, 300);
  EXPECT_EQ(fit.Draws(0).size(), 4 * 300);
}

TEST(Fit, StopsAtTheTarget) {
  const Driver fit = Fit(Linear(), {.stop = {.target_ess = 1500}});
  EXPECT_TRUE(fit.state.converged);
  EXPECT_THAT(fit.last.result->warnings, IsEmpty());
  for (const DrawSummary& summary : fit.last.result->parameters) {
    EXPECT_LT(summary.r_hat, 1.01);
    EXPECT_GE(std::min(summary.ess_bulk, summary.ess_tail), 1500);
  }
  EXPECT_LT(fit.last.convergence->ess, 3000);
}

TEST(Fit, ChoosesParticlesForAVarianceNearOne) {
  const Driver fit = Fit(Linear(200, {}, false), {.stop = {.iterations = 50}});
  EXPECT_THAT(MeasuredVariance(fit, fit.state.tuning.particles),
              AllOf(testing::Gt(0.3), testing::Lt(1.7)));
  EXPECT_THAT(fit.warnings, IsEmpty());
}

TEST(Fit, WarnsOfTooFewParticlesWithTheVarianceAndABetterCount) {
  for (const std::optional<int64_t> warmup : {std::optional<int64_t>(), {0}, {5}, {100}}) {
    const Driver fit =
        Fit(Linear(200, {}, false), {.warmup = warmup, .stop = {.iterations = 50}, .particles = 5});
    EXPECT_EQ(fit.state.tuning.particles, 5);
    ASSERT_THAT(fit.warnings,
                testing::ElementsAre(HasSubstr("variance of the log-likelihood is about")));
    const std::string& warning = fit.warnings[0];
    const int better = std::stoi(warning.substr(warning.find("--particles ") + 12));
    EXPECT_THAT(MeasuredVariance(fit, better), AllOf(testing::Gt(0.15), testing::Lt(3))) << warning;
  }
}

TEST(Fit, SaysPlainlyWhenItsBudgetRunsOut) {
  const Driver fit = Fit(Linear(), {.stop = {.target_ess = 5000, .max_iterations = 150}});
  EXPECT_FALSE(fit.state.converged);
  EXPECT_EQ(fit.state.iteration, 150);
  EXPECT_THAT(fit.last.result->warnings,
              Contains(AllOf(HasSubstr("not converged within its budget of 150"),
                             HasSubstr("motes extend"))));
}

TEST(Fit, TheSizeOfItsTasksChangesNoDraw) {
  const Driver whole = Fit(Linear(), {.stop = {.target_ess = 300}});
  const Driver pieces = Fit(Linear(), {.stop = {.target_ess = 300}, .task_work = 1e5});
  EXPECT_GT(pieces.log.size(), 2 * whole.log.size());
  EXPECT_EQ(pieces.Draws(0), whole.Draws(0));
}

TEST(Fit, ChainsAndSeedsHaveStreamsOfTheirOwn) {
  const Driver one = Fit(Linear(), {.seed = 1, .stop = {.iterations = 50}});
  const Driver two = Fit(Linear(), {.seed = 2, .stop = {.iterations = 50}});
  EXPECT_NE(one.Draws(0, 0), one.Draws(0, 1));
  EXPECT_NE(one.Draws(0, 1), two.Draws(0, 0));
  EXPECT_NE(one.problem.Key(2, 0, FitProblem::kSampling).Expand(),
            two.problem.Key(1, 0, FitProblem::kSampling).Expand());
}

TEST(Fit, AnExtensionIsTheRestOfALongerRun) {
  Driver fit = Fit(Linear(), {.stop = {.iterations = 130}});
  ASSERT_TRUE(ExtendFit(fit.problem, {.iterations = 70}, fit.state).ok());
  ASSERT_TRUE(fit.Run().ok());
  EXPECT_EQ(fit.Draws(1), Fit(Linear(), {.stop = {.iterations = 200}}).Draws(1));
  ASSERT_TRUE(ExtendFit(fit.problem, {}, fit.state).ok());
  ASSERT_TRUE(fit.Run().ok());
  EXPECT_EQ(fit.state.iteration, 400);
  ASSERT_TRUE(ExtendFit(fit.problem, {.target_ess = 1000}, fit.state).ok());
  ASSERT_TRUE(fit.Run().ok());
  EXPECT_GE(fit.last.convergence->ess, 1000);
}

TEST(Fit, KeepsEveryChoiceMadeByHand) {
  const Driver fit = Fit(Linear(), {.chains = 3,
                                    .warmup = 77,
                                    .stop = {.iterations = 41},
                                    .particles = 21,
                                    .start = {-0.5, 3.0},
                                    .proposal_sd = {1e-9, 1e-9}});
  EXPECT_EQ(fit.state.window.end, 77);
  EXPECT_EQ(fit.state.tuning.particles, 21);
  EXPECT_DOUBLE_EQ(fit.state.tuning.direct.WalkSd(0), 1e-9);
  EXPECT_THAT(fit.Draws(0),
              AllOf(testing::SizeIs(3 * 41), testing::Each(testing::DoubleNear(-0.5, 1e-6))));
  EXPECT_FALSE(fit.state.converged);
}

TEST(Fit, RunsAtTheSmallestSettings) {
  const Driver fit =
      Fit(Linear(1), {.chains = 1, .warmup = 0, .stop = {.iterations = 1}, .particles = 1});
  EXPECT_EQ(fit.Draws(0).size(), 1);
  EXPECT_FALSE(fit.state.converged);
}

TEST(Fit, LeavesAPoorStart) {
  const Driver good = Fit(Linear(100), {.stop = {.target_ess = 400}});
  const Driver poor = Fit(Linear(100), {.stop = {.target_ess = 400}, .start = {-0.9999, 1e4}});
  EXPECT_TRUE(poor.state.converged);
  for (const int i : {0, 1}) {
    EXPECT_NEAR(poor.Parameter(i).mean, good.Parameter(i).mean,
                4 * std::hypot(poor.Parameter(i).mcse, good.Parameter(i).mcse));
  }
}

const std::string kCeiling = "param top ~ uniform(0, 10)\nobservation { y ~ uniform(0, top) }";

TEST(Fit, TriesOtherStartsIfTheGivenOneIsImpossible) {
  const Driver fit = Fit(PosteriorOf(kCeiling, {{{"y", {1, 7, 9.5}}}}), {.start = {2.0}});
  EXPECT_THAT(fit.warnings, Contains(HasSubstr("zero at the given start")));
  EXPECT_TRUE(fit.state.converged);
  EXPECT_THAT(fit.Draws(0), testing::Each(testing::Ge(9.5)));
}

TEST(Fit, NamesTheRowThatNoParametersExplain) {
  EXPECT_THAT(Refusal(PosteriorOf(kCeiling, {{{"y", {1, 70, 2}}}}), {}),
              AllOf(HasSubstr("no starting point"), HasSubstr("row 2"), HasSubstr("line 2")));
}

TEST(Fit, StartsDespiteAPriorWhoseDrawsOverflow) {
  const std::string model = R"(param v ~ inverse_gamma(shape = 0.01, scale = 0.01)
                               observation { y ~ normal(0, variance = v) })";
  const Posterior posterior = PosteriorOf(model, {{{"y", {1, -2, 3, -1, 2, 1, -1, 2, -3, 1}}}});
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const Driver fit = Fit(posterior, {.seed = seed});
    EXPECT_NEAR(fit.Parameter(0).mean, 17.51 / 4.01, 4 * fit.Parameter(0).mcse);
  }
}

TEST(Fit, RefusesBadSettingsByName) {
  EXPECT_THAT(Refusal(Linear(), {.chains = 0}), HasSubstr("chains is 0"));
  EXPECT_THAT(Refusal(Linear(), {.warmup = -1}), HasSubstr("warmup is -1"));
  EXPECT_THAT(Refusal(Linear(), {.stop = {.target_ess = NAN}}), HasSubstr("target_ess is nan"));
  EXPECT_THAT(Refusal(Linear(), {.stop = {.iterations = 5, .target_ess = 5}}),
              HasSubstr("cannot go with"));
  EXPECT_THAT(Refusal(Linear(), {.start = {2.0, {}}}), HasSubstr("a = 2 is not strictly inside"));
  EXPECT_THAT(Refusal(Linear(30, {{"a", 0}}), {.start = {0.1, {}}}), HasSubstr("'a' is fixed"));
  EXPECT_THAT(Refusal(Linear(), {.proposal_sd = {0.1, {}}}), HasSubstr("no value for 's'"));
  EXPECT_THAT(Refusal(Linear(), {.proposal_sd = {0.1, 0.0}}), HasSubstr("s is 0"));
  EXPECT_THAT(TryPosterior(kCeiling, {{{"y", {1}}}}, {{"top", 2}}).status().ToString(),
              HasSubstr("nothing to fit"));
}

}  // namespace
}  // namespace motes::scenario
