#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "core/filter/step_check.h"
#include "core/infer/propriety.h"
#include "core/infer/resolution.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/stages/stages.h"
#include "core/job/step_report.h"

namespace motes {
namespace {

constexpr size_t kDrawsForTheStep = 4;
// A method is taken to have run this many filters, if it has not counted more.
constexpr int64_t kLeastFilterRuns = 1000;

class CheckStage final : public FitStage {
 public:
  explicit CheckStage(const FitProblem& problem)
      : FitStage(saved::FitJobTask::KIND_NOT_SET), problem_(problem) {}

  absl::Status Plan(StageContext& context) const override {
    const StageOutput& output = context.output;
    v1::Result& result = *context.round.result;
    CheckStepAt(problem_, output.replays, output.filter_runs, result, context.executor);
    CheckPosterior(context, result);
    ReportFailures(problem_.posterior, output.followed, output.effort, result);
    return absl::OkStatus();
  }

 private:
  void CheckPosterior(const StageContext& context, v1::Result& result) const {
    const std::vector<Replay>& draws = context.output.replays;
    std::optional<std::string> warning = DiagnoseImproperPosterior(
        problem_, draws, /*searched=*/context.job.has_fit(), context.executor);
    if (!warning) warning = DiagnoseLostResolution(problem_.posterior, draws, context.executor);
    if (!warning) return;
    result.mutable_fit()->set_converged(false);
    // This warning comes first, since the others advise more effort, which cannot help.
    result.add_warnings(*warning);
    auto& warnings = *result.mutable_warnings();
    std::rotate(warnings.pointer_begin(), warnings.pointer_end() - 1, warnings.pointer_end());
  }

  const FitProblem& problem_;
};

}  // namespace

std::shared_ptr<const FitStage> MakeCheckStage(const FitProblem& problem) {
  return std::make_shared<CheckStage>(problem);
}

void CheckStepAt(const FitProblem& problem, std::span<const Replay> draws, int64_t filter_runs,
                 v1::Result& result, Executor& executor) {
  const Estimator& estimator = *problem.posterior.marginal;
  if (!estimator.filter()) return;
  const size_t count = std::min(kDrawsForTheStep, draws.size());
  std::optional<std::string> warning;
  if (count > 0) {
    const auto draw = [&](size_t i) -> const Replay& {
      return draws[(i + 1) * draws.size() / count - 1];
    };
    std::vector<std::vector<double>> parameters(count);
    for (size_t i = 0; i < count; ++i) parameters[i] = draw(i).parameters;
    const double work = std::max(filter_runs, kLeastFilterRuns) * estimator.Work(draw(0).particles);
    warning =
        CheckStep(*estimator.filter(), parameters, work, RandomKey(problem.options.seed), executor);
  }
  ReportStep(estimator.filter()->bound(), warning, result);
}

absl::Status ExplainFailure(const FitProblem& problem, const absl::Status& error,
                            const StageContext& context) {
  const FitState searched = RestoreAs<FitState>(context.job.fit());
  if (!absl::IsFailedPrecondition(error) || searched.anchor.empty() || problem.posterior.by_group())
    return error;
  const Replay anchor = ReplayAt(problem, searched.anchor, searched.tuning.particles);
  const std::optional<std::string> improper =
      DiagnoseImproperPosterior(problem, {&anchor, 1}, /*searched=*/true, context.executor);
  return improper ? absl::FailedPreconditionError(*improper) : error;
}

}  // namespace motes
