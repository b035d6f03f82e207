// The samplers know the likelihood only through the target, so its estimator need not be a filter.
#include <utility>
#include <vector>

#include "core/infer/smc/importance_sampling.h"
#include "core/infer/smc/smc2.h"
#include "gtest/gtest.h"
#include "tests/core/infer/closed_form.h"

namespace motes::scenario {
namespace {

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
