// The samplers know the likelihood only through the target, so its estimator need not be a filter.
#include <memory>
#include <utility>
#include <vector>

#include "core/infer/smc/importance_sampling.h"
#include "core/infer/smc/smc2.h"
#include "gtest/gtest.h"
#include "tests/core/infer/driver.h"

namespace motes::scenario {
namespace {

// One row, with y = 2 and y ~ normal(m, 1).
class ClosedForm final : public Likelihood {
 public:
  double Estimate(const FilterRun& run, RowVisitor visit) override {
    const double log_likelihood = LogNormal(2, run.parameters[0], 1);
    visit({.log_likelihood_increment = log_likelihood});
    return log_likelihood;
  }
  Obstacle obstacle() const override { return {}; }
};

class ClosedFormEstimator final : public Estimator {
  bool exact() const override { return true; }
  NoiseLaw noise_law() const override { return {}; }
  double Work(int64_t /*particles*/) const override { return 100; }
  std::unique_ptr<Likelihood> Make(int64_t /*particles*/, Executor& /*executor*/) const override {
    return std::make_unique<ClosedForm>();
  }
};

// The posterior of m is normal with mean 1 and variance 1 / 2. The model's own likelihood does not
// depend on m, so a sampler that went round the estimator would find a mean of 0.
Posterior WithNoFilter() {
  const Posterior filtered =
      PosteriorOf("param m ~ normal(0, 1)\nobservation { y ~ normal(0, 1) }", {{{"y", {0}}}});
  return Posterior::Create(filtered.model, filtered.series, PartialValues(1),
                           std::make_shared<ClosedFormEstimator>(), nullptr)
      .value();
}

void ExpectMeanOfOne(const DrawSummary& m) {
  EXPECT_NEAR(m.mean, 1, 4 * m.mcse);
  EXPECT_LT(m.mcse, 0.05);
}

void ExpectPosterior(const PosteriorSample& sample) {
  ExpectMeanOfOne(sample.parameters[0]);
  EXPECT_NEAR(sample.log_evidence, LogNormal(2, 0, 2), 4 * sample.evidence_error);
  EXPECT_LT(sample.evidence_error, 0.1);
}

TEST(AnEstimatorWithNoFilter, ServesTheSearchAndPmmh) {
  ExpectMeanOfOne(Fit(WithNoFilter(), {.seed = 1}).Parameter(0));
}

TEST(AnEstimatorWithNoFilter, ServesSmc2) {
  const FitProblem problem = {WithNoFilter(), {.seed = 1}};
  Executor executor;
  Smc2State state;
  PopulationRound<Smc2Task> round;
  while (!round.result) {
    round = PlanSmc2(problem, 2000, state, std::move(round.tasks), executor).value();
    for (Smc2Task& task : round.tasks) RunSmc2(problem, state, task, executor);
  }
  ExpectPosterior(*round.result);
}

TEST(AnEstimatorWithNoFilter, ServesImportanceSampling) {
  const FitProblem problem = {WithNoFilter(), {.seed = 1}};
  Executor executor;
  ImportanceState state;
  PopulationRound<ImportanceTask> round;
  while (!round.result) {
    round = PlanImportanceSampling(problem, {}, state, std::move(round.tasks), executor).value();
    for (ImportanceTask& task : round.tasks) RunImportanceSampling(problem, {}, task, executor);
  }
  ExpectPosterior(*round.result);
}

}  // namespace
}  // namespace motes::scenario
