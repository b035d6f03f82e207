#include "core/job/fit/fit_checks.h"

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "core/filter/step_check.h"
#include "core/infer/propriety.h"
#include "core/infer/resolution.h"
#include "core/job/step_report.h"

namespace motes {
namespace {

constexpr size_t kDrawsForTheStep = 4;
// The runs that a method is taken to have made, if it has not counted more.
constexpr int64_t kLeastFilterRuns = 1000;

std::optional<std::string> CheckStepOf(const FitProblem& problem, const FitStep& step,
                                       Executor& executor) {
  std::vector<Replay> draws;
  const size_t count = std::min(kDrawsForTheStep, step.replays.size());
  for (size_t i = 1; i <= count; ++i)
    draws.push_back(step.replays[i * step.replays.size() / count - 1]);
  if (step.estimate) draws.push_back(*step.estimate);
  if (draws.empty()) return std::nullopt;
  std::vector<std::vector<double>> parameters(draws.size());
  std::ranges::transform(draws, parameters.begin(), &Replay::parameters);
  const Estimator& estimator = *problem.posterior.marginal;
  const double work =
      std::max(step.filter_runs, kLeastFilterRuns) * estimator.Work(draws[0].particles);
  return CheckStep(estimator.method(), parameters, work, RandomKey(problem.options.seed), executor);
}

}  // namespace

void CheckResult(const FitProblem& problem, bool searched, FitStep& step, Executor& executor) {
  v1::Result& result = *step.result;
  ReportStep(problem.posterior.marginal->method().bound(), CheckStepOf(problem, step, executor),
             result);
  std::optional<std::string> warning =
      DiagnoseImproperPosterior(problem, step.replays, searched, executor);
  if (!warning) warning = DiagnoseLostResolution(problem.posterior, step.replays, executor);
  if (!warning) return;
  result.mutable_fit()->set_converged(false);
  // It comes first, since other warnings advise more effort, which cannot help.
  result.add_warnings(*warning);
  auto& warnings = *result.mutable_warnings();
  std::rotate(warnings.pointer_begin(), warnings.pointer_end() - 1, warnings.pointer_end());
}

}  // namespace motes
