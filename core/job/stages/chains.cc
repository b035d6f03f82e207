#include "core/job/stages/chains.h"

#include <utility>

#include "core/infer/fit/fit.h"
#include "core/infer/joint/path_filter.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/rewinding.h"
#include "core/job/rows.h"
#include "core/job/stages/search.h"
#include "core/status_macros.h"

namespace motes {
namespace {

const char* PhaseName(FitState::Phase phase) {
  if (phase <= FitState::kSearching) return "search";
  return phase == FitState::kWarmingUp ? "warm-up" : "sampling";
}

// A chain is the same kind of task as the search that it follows, so one stage plans both.
class ChainStage final : public SearchStage {
 public:
  ChainStage(const FitProblem& problem, std::string method)
      : SearchStage(problem), method_(std::move(method)) {}

  double task_bytes() const override {
    const Posterior& posterior = problem_.posterior;
    return posterior.gibbs
               ? 2 * PathFilter::Bytes(*posterior.gibbs->bound, posterior.gibbs_particles)
               : 0;
  }

  absl::Status Plan(StageContext& context) const override {
    const auto scan = [&](absl::FunctionRef<void(const DrawBlock&)> visit) {
      if (context.executor.Cancelled()) return absl::CancelledError("cancelled");
      return context.log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
        if (!event.draws().warmup()) visit(ReadDraws(problem_.posterior, event.draws()));
      });
    };
    FitState state = Restore(context.job.fit());
    auto ended = context.TakeTasks<FitTask>(&saved::FitJobTask::mutable_chain);
    ASSIGN_OR_RETURN(const FitRound planned, PlanFit(problem_, state, std::move(ended), scan));
    *context.job.mutable_fit() = Save(state);
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_chain);
    Report(state, planned, context.round);
    if (planned.findings) context.output = OutputOfChains(state);
    return absl::OkStatus();
  }

  absl::Status Extend(saved::FitJob& job, const v1::Extension& extension) const override {
    FitState state = Restore(job.fit());
    RETURN_IF_ERROR(ExtendFit(problem_, RuleOf(extension), state));
    *job.mutable_fit() = Save(state);
    return absl::OkStatus();
  }

  absl::StatusOr<Rewinding> Rewind(saved::FitJob& job, const JobHistory& history,
                                   Executor& executor) const override {
    return RewindChains(problem_, history, executor, job);
  }

 private:
  void Report(const FitState& state, const FitRound& planned, Round& round) const {
    round.progress = ProgressOf(PhaseName(state.phase), FitProgress(problem_, state));
    for (const std::string& warning : planned.warnings)
      round.events.emplace_back().set_warning(warning);
    if (planned.convergence) round.events.push_back(ConvergenceEvent(state, planned));
    if (planned.findings) round.result = FitResult(method_, problem_, state, planned);
  }

  const std::string method_;
};

}  // namespace

std::set<std::string> ChainSettings() {
  return {"chains", "warmup", "iterations", "target_ess", "max_iterations", "start"};
}

std::shared_ptr<const FitStage> MakeChainStage(const FitProblem& problem, v1::JobSpec& spec) {
  spec.mutable_fit()->set_chains(problem.options.chains);
  return std::make_shared<ChainStage>(problem, spec.method());
}

StageOutput OutputOfChains(const FitState& state) {
  StageOutput output = {
      .filter_runs = std::ssize(state.chains) * (state.window.end + state.iteration),
      .effort = state.effort};
  for (const FitTask& chain : state.chains)
    output.replays.insert(output.replays.end(), chain.replays.begin(), chain.replays.end());
  return output;
}

}  // namespace motes
