// The stages of a fit need only an Estimator, which may be no filter.
#include "core/job/stages/stages.h"

#include <memory>
#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "tests/core/infer/closed_form.h"

namespace motes::scenario {
namespace {

// The least that a job needs of its driver.
class InOneThread final : public Worker, public EventLog {
 public:
  v1::Result Run(const Job& job) {
    Round round;
    while (!round.result) {
      round = job.PlanRound(round.state, round.tasks, *this, *this).value();
      for (std::string& task : round.tasks) {
        TaskOutcome outcome = job.RunTask(round.state, task, *this).value();
        task = outcome.state;
        events_.insert(events_.end(), outcome.events.begin(), outcome.events.end());
      }
    }
    return *round.result;
  }

 private:
  absl::Status Publish(std::vector<v1::Event> /*events*/) override { return absl::OkStatus(); }

  absl::Status Scan(v1::Event::KindCase kind,
                    absl::FunctionRef<void(const v1::Event&)> visit) const override {
    for (const v1::Event& event : events_) {
      if (event.kind_case() == kind) visit(event);
    }
    return absl::OkStatus();
  }

  std::vector<v1::Event> events_;
};

TEST(AnEstimatorWithNoFilter, ServesAWholeFit) {
  auto fit = std::make_unique<FitProblem>(FitProblem{WithNoFilter(), {.seed = 1}});
  Problem problem = {
      .model = fit->posterior.model, .series = fit->posterior.series, .memory_limit = 1 << 30};
  const Stages stages = {MakeChainStage(*fit, problem.spec), MakeCheckStage(*fit),
                         MakeStateStage(problem, *fit).value()};
  const v1::Result result =
      InOneThread().Run(*MakeStagedJob(problem, std::move(fit), stages).value());
  const v1::ParameterSummary& m = result.parameters().at("m");
  EXPECT_NEAR(m.mean(), 1, 4 * m.mcse());
  EXPECT_LT(m.mcse(), 0.05);
  EXPECT_EQ(result.accuracy(), "monte_carlo");
  EXPECT_EQ(result.fit().filter(), "");
  EXPECT_TRUE(result.states().empty());
}

}  // namespace
}  // namespace motes::scenario
