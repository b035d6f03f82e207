#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/infer/fit/fit.h"
#include "core/infer/fit/rewinding.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/rows.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

const char* PhaseName(FitState::Phase phase) {
  if (phase <= FitState::kSearching) return "search";
  return phase == FitState::kWarmingUp ? "warm-up" : "sampling";
}

FitEnding EndingOf(const v1::Convergence& convergence) {
  return {.iterations = convergence.iterations(),
          .worst = {.r_hat = convergence.has_r_hat() ? convergence.r_hat() : INFINITY,
                    .ess = convergence.ess(),
                    .acceptance_rate = convergence.acceptance_rate()}};
}

// Each success follows the check of convergence that ended the chains.
absl::StatusOr<std::vector<FitEnding>> ReadEndings(const JobHistory& history) {
  std::map<int64_t, v1::Convergence> checks;  // by the number of the event
  RETURN_IF_ERROR(history.log.Scan(v1::Event::kConvergence, [&](const v1::Event& event) {
    checks[event.number()] = event.convergence();
  }));
  std::vector<FitEnding> endings;
  RETURN_IF_ERROR(history.log.Scan(v1::Event::kState, [&](const v1::Event& event) {
    auto check = checks.lower_bound(event.number());
    if (event.state() != v1::JOB_STATE_SUCCEEDED || check == checks.begin()) return;
    const FitEnding ending = EndingOf((--check)->second);
    if (endings.empty() || ending.iterations > endings.back().iterations) endings.push_back(ending);
  }));
  if (endings.size() != history.extensions.size() + 1)
    return absl::DataLossError("the fit's log does not match its extensions");
  for (size_t i = 1; i < endings.size(); ++i) endings[i].rule = RuleOf(history.extensions[i - 1]);
  return endings;
}

// A chain is the same kind of task as the search that it follows, so one stage plans both.
class ChainStage final : public SearchStage {
 public:
  ChainStage(const FitProblem& problem, const v1::JobSpec& spec)
      : SearchStage(problem), method_(spec.method()), fallback_(spec.fit().fallback()) {}

  double task_bytes() const override { return problem_.traits().own_bytes; }

  absl::Status Plan(StageContext& context) const override {
    const auto scan = [&](absl::FunctionRef<void(const DrawBatch&)> visit) {
      if (context.executor.Cancelled()) return absl::CancelledError("cancelled");
      return context.log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
        if (!event.draws().warmup()) visit(ReadDraws(problem_.posterior, event.draws()));
      });
    };
    FitState state = RestoreAs<FitState>(context.job.fit());
    auto ended = context.TakeTasks<FitTask>(&saved::FitJobTask::mutable_chain);
    const bool early = context.job.finishing() && state.phase != FitState::kFinished;
    if (early && !HasDraws(state)) return ConcludeWithoutDraws(state, context.round);
    if (context.job.finishing())
      RETURN_IF_ERROR(
          FinishFit(problem_.Active(state), WholeLog(context.log), context.executor, state));
    ASSIGN_OR_RETURN(const FitRound planned, PlanFit(problem_, state, std::move(ended), scan));
    SaveTo(state, *context.job.mutable_fit());
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_chain);
    Report(state, planned, context.round);
    if (planned.result) context.output = OutputOfChains(state);
    if (early)
      MarkFinishedEarly(absl::StrCat("after ", state.iteration, " iterations a chain"),
                        *context.round.result);
    return absl::OkStatus();
  }

  bool leads() const override { return true; }

  absl::Status Finish(const saved::FitJob& job) const override {
    const FitState state = RestoreAs<FitState>(job.fit());
    if (HasDraws(state) || !state.estimate.empty()) return absl::OkStatus();
    return absl::FailedPreconditionError("the fit has neither draws nor an estimate yet");
  }

  absl::Status Extend(saved::FitJob& job, const v1::Extension& extension) const override {
    FitState state = RestoreAs<FitState>(job.fit());
    RETURN_IF_ERROR(ExtendFit(problem_, RuleOf(extension), state));
    SaveTo(state, *job.mutable_fit());
    return absl::OkStatus();
  }

  // The chains keep their draws, and the rest of their result is made again from those.
  absl::StatusOr<Rewinding> Rewind(saved::FitJob& job, const JobHistory& history,
                                   Executor& executor) const override {
    ASSIGN_OR_RETURN(const std::vector<FitEnding> endings, ReadEndings(history));
    FitState state = RestoreAs<FitState>(job.fit());
    RETURN_IF_ERROR(RewindFit(problem_, endings, WholeLog(history.log), executor, state));
    job.Clear();
    SaveTo(state, *job.mutable_fit());
    return Rewinding::kToLastResult;
  }

 private:
  // With the draws of warm-up.
  std::function<absl::Status(absl::FunctionRef<void(const DrawBatch&)>)> WholeLog(
      const EventLog& log) const {
    return [&](absl::FunctionRef<void(const DrawBatch&)> visit) {
      return log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
        visit(ReadDraws(problem_.posterior, event.draws()));
      });
    };
  }

  absl::Status ConcludeWithoutDraws(const FitState& state, Round& round) const {
    round.progress = ProgressOf(PhaseName(state.phase), 1);
    round.result = EstimateResult(problem_.posterior, method_, state.estimate);
    round.result->mutable_fit()->set_converged(false);
    MarkFinishedEarly(
        "before it had drawn from the posterior. Its estimate is only the best point that the "
        "search had found, and has no measure of uncertainty",
        *round.result);
    return absl::OkStatus();
  }

  void Report(const FitState& state, const FitRound& planned, Round& round) const {
    round.progress = ProgressOf(PhaseName(state.phase), FitProgress(problem_, state));
    AddEstimate(problem_.posterior, state.estimate,
                state.phase == FitState::kSearching ? std::optional(state.estimate_log_likelihood)
                                                    : std::nullopt,
                round.progress);
    for (const std::string& warning : planned.warnings)
      round.events.emplace_back().set_warning(warning);
    if (planned.convergence) round.events.push_back(ConvergenceEvent(state, planned));
    if (!planned.result) return;
    round.result = FitResult(state.fallback_reason.empty() ? method_ : fallback_,
                             problem_.Active(state), state, planned);
    if (!state.fallback_reason.empty())
      round.result->set_route(
          absl::StrCat(fallback_, ", after ", method_, " was tried: ", state.fallback_reason));
  }

  const std::string method_, fallback_;
};

}  // namespace

std::set<std::string> ChainSettings() {
  return {"chains", "warmup", "iterations", "target_ess", "max_iterations",
          "start",  "search", "warm",       "origin_id"};
}

std::shared_ptr<const FitStage> MakeChainStage(const FitProblem& problem, v1::JobSpec& spec) {
  spec.mutable_fit()->set_chains(problem.options.chains);
  return std::make_shared<ChainStage>(problem, spec);
}

StageOutput OutputOfChains(const FitState& state) {
  StageOutput output = {
      .filter_runs = std::ssize(state.chains) * (state.window.end + state.iteration),
      .effort = state.effort};
  for (const FitTask& chain : state.chains)
    output.replays.insert(output.replays.end(), chain.replays.begin(), chain.replays.end());
  for (Replay& replay : output.replays) replay.allocation = state.tuning.allocation;
  return output;
}

}  // namespace motes
