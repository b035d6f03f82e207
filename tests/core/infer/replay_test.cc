// What runs a filter again from its seed must stay exact when the seed names other draws, as it may
// after an upgrade. Changing the stored seeds has the same effect.

#include <cmath>
#include <numbers>
#include <vector>

#include "core/infer/smc/smc2.h"
#include "core/smooth/independence.h"
#include "core/smooth/paths.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/infer/driver.h"

namespace motes {
namespace {

using scenario::Average;
using scenario::Data;

// Given m and a row's y, x is normal with mean (m + y) / 2 and variance 1 / 2.
constexpr char kModel[] = R"(param m ~ normal(0, 1)
initial { x = 0 }
transition { x[t] ~ normal(m, 1) }
observation { y ~ normal(x, 1) })";

// A path from a fresh filter of so few particles has a mean near 0.7, where 1 is right.
class ReplayedFilters : public testing::Test {
 protected:
  static constexpr int kParticles = 3, kPaths = 4000;

  // Nearly independent states of a chain at m = 0, in which each group has one row with y = 2.
  void RunChain(int groups, bool by_group) {
    Data data = {.columns = {{"y", std::vector<double>(groups, 2)}},
                 .times = std::vector<double>(groups, 1)};
    for (int group = 1; group < groups; ++group) data.group_starts.push_back(group);
    const FilterKind& kind = *FindFilterKind("bootstrap");
    method_ = FilterMethod::Create(kind, scenario::Bind(kModel, data), kind.defaults).value();
    replays_.assign(kPaths, {.parameters = {0}, .particles = kParticles});
    for (int group = 0; group < (by_group ? groups : 1); ++group)
      AddStates(by_group ? std::optional(group) : std::nullopt);
  }

  void ChangeSeeds() {
    for (Replay& replay : replays_) {
      for (uint64_t& seed : replay.seeds) seed = ~seed;
    }
  }

  ReplayedPaths DrawAndJudge() {
    ReplayedPaths drawn =
        DrawPaths(*method_, replays_, std::vector{0}, RandomKey(1), executor_).value();
    for (int64_t row = 0; row < drawn.paths.rows.end; ++row) {
      Average x;
      for (const double value : drawn.paths.OfRow(row)) x.Add(value);
      EXPECT_NEAR(x.mean(), 1, 4 * std::sqrt(0.5 / kPaths)) << "row " << row;
    }
    return drawn;
  }

  std::vector<Replay> replays_;

 private:
  void AddStates(std::optional<int> group) {
    constexpr int kThinning = 40;
    const std::unique_ptr<Filter> filter = method_->Make(kParticles, executor_);
    std::vector<double> estimates((kPaths + 1) * kThinning);
    for (size_t seed = 0; seed < estimates.size(); ++seed)
      estimates[seed] = filter->Run({replays_[0].parameters, RandomKey(seed), group}).value();
    const IndependenceChain chain =
        RunIndependenceChain(estimates, kThinning, RandomKey(2).With(group.value_or(0))).value();
    for (int i = 0; i < kPaths; ++i) {
      replays_[i].seeds.push_back(chain.held[i * kThinning]);
      replays_[i].log_likelihoods.push_back(estimates[chain.held[i * kThinning]]);
    }
  }

  Executor executor_;
  std::shared_ptr<const FilterMethod> method_;
};

TEST_F(ReplayedFilters, AreKeptIfTheyGiveTheirEstimates) {
  for (const bool by_group : {false, true}) {
    RunChain(2, by_group);
    EXPECT_EQ(DrawAndJudge().recovered, 0);
  }
}

TEST_F(ReplayedFilters, AreReplacedIfTheyDoNot) {
  for (const bool by_group : {false, true}) {
    RunChain(2, by_group);
    ChangeSeeds();
    const ReplayedPaths drawn = DrawAndJudge();
    EXPECT_EQ(drawn.recovered, 2 * kPaths);
    EXPECT_LT(drawn.inexact, 0.02 * drawn.recovered);
  }
}

TEST_F(ReplayedFilters, AreReplacedIfNoEstimateWasStored) {
  RunChain(1, false);
  ChangeSeeds();
  for (Replay& replay : replays_) replay.log_likelihoods.clear();
  EXPECT_EQ(DrawAndJudge().recovered, kPaths);
}

TEST_F(ReplayedFilters, AreCalledInexactIfTheStoredEstimateIsOutOfReach) {
  RunChain(1, false);
  for (Replay& replay : replays_) replay.log_likelihoods[0] += 100;
  EXPECT_EQ(DrawAndJudge().inexact, kPaths);
}

// Each of 12 groups has one y, which is normal about m with variance 2.
TEST(ReplayedGroups, KeepTheirTargetThoughEveryTaskGetsOtherDraws) {
  constexpr int kGroups = 12;
  Data data = {.times = std::vector<double>(kGroups, 1)};
  for (int group = 0; group < kGroups; ++group) {
    data.columns["y"].push_back(group % 2 == 0 ? 2.5 : -0.5);
    if (group > 0) data.group_starts.push_back(group);
  }
  scenario::Driver fit(
      scenario::PosteriorOf(kModel, data, {}, /*lattice=*/false),
      {.warmup = 200, .stop = {.iterations = 600}, .particles = 8, .task_work = 1});
  ASSERT_TRUE(fit.problem.posterior.by_group());
  fit.before_task = [](FitTask& task) {
    for (uint64_t& seed : task.chain.seeds) seed = RandomStream(RandomKey(seed))();
  };
  ASSERT_TRUE(fit.Run().ok());
  const DrawSummary& m = fit.Parameter(0);
  EXPECT_NEAR(m.mean, 6 / 7.0, 4 * m.mcse);
  EXPECT_NEAR(m.sd, std::sqrt(1 / 7.0), 4 * m.sd / std::sqrt(2 * m.ess_tail));
  EXPECT_LT(m.mcse, 0.02);

  Executor executor;
  const ReplayedPaths drawn = DrawPaths(*fit.problem.posterior.estimator().filter(),
                                        fit.state.chains[0].replays, {}, RandomKey(1), executor)
                                  .value();
  EXPECT_EQ(drawn.recovered, 0);
}

// The states persist, so that a filter's increments depend on how well it did at the rows before.
// The y are normal with mean m t, and covariance min(s, t) plus 1 on the diagonal.
constexpr char kWalk[] = R"(param m ~ normal(0, 1)
initial { x = 0 }
transition { x[t] ~ normal(x[t-1] + m, 1) }
observation { y ~ normal(x, 1) })";

class ReplayedSmc2 : public testing::Test {
 protected:
  static constexpr int kRuns = 20;

  // By the Kalman filter of (x, m).
  void SetUp() override {
    double x = 0, xx = 0, xm = 0, mm = 1;
    for (const double y : y_) {
      x += mean_;
      xx += 2 * xm + mm + 1;
      xm += mm;
      const double variance = xx + 1, error = y - x;
      log_evidence_ -= 0.5 * (std::log(2 * std::numbers::pi * variance) + error * error / variance);
      x += xx / variance * error;
      mean_ += xm / variance * error;
      mm -= xm * xm / variance;
      xm -= xx * xm / variance;
      xx -= xx * xx / variance;
    }
  }

  // Changes the seeds before the first `changes` looks that follow some rows. Returns the warnings.
  std::vector<std::string> RunAndJudge(int changes, int particles) {
    Average evidence, mean;
    std::vector<std::string> warnings;
    for (uint64_t seed = 0; seed < kRuns; ++seed) {
      const FitProblem problem = {
          scenario::PosteriorOf(kWalk, {.columns = {{"y", y_}}}, {}, /*lattice=*/false),
          {.seed = seed, .particles = particles}};
      const PosteriorSample sample = Run(problem, changes);
      evidence.Add(std::exp(sample.log_evidence - log_evidence_));
      mean.Add(sample.parameters[0].mean);
      warnings.insert(warnings.end(), sample.warnings.begin(), sample.warnings.end());
      EXPECT_EQ(DrawPaths(*problem.posterior.marginal->filter(), sample.replays, {}, RandomKey(1),
                          executor_)
                    ->recovered,
                0);
    }
    EXPECT_NEAR(evidence.mean(), 1, 4 * evidence.error());
    EXPECT_LT(evidence.error(), 0.1);
    EXPECT_NEAR(mean.mean(), mean_, 4 * mean.error());
    EXPECT_LT(mean.error(), 0.02);
    return warnings;
  }

 private:
  PosteriorSample Run(const FitProblem& problem, int changes) {
    Smc2State state;
    for (PopulationRound<Smc2Task> round;;) {
      round = PlanSmc2(problem, 1000, state, std::move(round.tasks), executor_).value();
      if (round.result) return *round.result;
      const bool change = state.phase == Smc2State::kLooking && state.taken > 1 && changes-- > 0;
      for (Smc2Task& task : round.tasks) {
        for (ParameterParticle& theta : task.population) {
          if (change) theta.seed = RandomStream(RandomKey(theta.seed))();
        }
        RunSmc2(problem, state, task, executor_);
      }
    }
  }

  const std::vector<double> y_ = {0.5, 2.5, 2, 4.5, 4, 5.5};
  double log_evidence_ = 0;
  double mean_ = 0;
  Executor executor_;
};

TEST_F(ReplayedSmc2, StartsAgainAfterOneChangeOfTheDraws) {
  EXPECT_THAT(RunAndJudge(1, 2), testing::Not(testing::Contains(testing::HasSubstr("same seeds"))));
}

TEST_F(ReplayedSmc2, ExchangesItsFiltersIfTheyKeepChanging) {
  EXPECT_THAT(RunAndJudge(2, 8), testing::Contains(testing::HasSubstr("same seeds")));
}

}  // namespace
}  // namespace motes
