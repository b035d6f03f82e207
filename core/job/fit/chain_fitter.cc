#include "core/job/fit/chain_fitter.h"

#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/infer/fit/fit.h"
#include "core/infer/joint/path_filter.h"
#include "core/infer/propriety.h"
#include "core/infer/smc/importance_sampling.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/rewinding.h"
#include "core/job/rows.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Particle Gibbs never meets the likelihood, so its evidence comes from importance sampling.
constexpr ImportanceOptions kEvidence = {.budget = 2e10};

const char* PhaseName(FitState::Phase phase) {
  if (phase <= FitState::kSearching) return "search";
  return phase == FitState::kWarmingUp ? "warm-up" : "sampling";
}

void AddFromChains(const FitState& state, FitStep& step) {
  step.effort.Add(state.effort);
  for (const FitTask& chain : state.chains)
    step.replays.insert(step.replays.end(), chain.replays.begin(), chain.replays.end());
  step.filter_runs = std::ssize(state.chains) * (state.window.end + state.iteration);
}

class ChainFitter final : public Fitter {
 public:
  ChainFitter(FitProblem problem, std::string method)
      : Fitter(std::move(problem)), method_(std::move(method)) {}

  double own_bytes() const override {
    const Posterior& posterior = problem_.posterior;
    return posterior.gibbs
               ? 2 * PathFilter::Bytes(*posterior.gibbs->bound, posterior.gibbs_particles)
               : 0;
  }

  absl::StatusOr<FitStep> Plan(saved::FitJob& job, FitTasks ended, const EventLog& log,
                               Executor& executor) const override {
    if (job.has_chains_result())
      return Weigh(job, RestoreAs<ImportanceState>(job.importance()), std::move(ended), executor);
    FitState state = Restore(job.fit());
    std::vector<FitTask> chains;
    chains.reserve(ended.size());
    for (const saved::FitJobTask& task : ended) chains.push_back(Restore(task.chain()));
    const auto scan = [&](absl::FunctionRef<void(const DrawBlock&)> visit) {
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
      return log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
        if (!event.draws().warmup()) visit(ReadDraws(problem_.posterior, event.draws()));
      });
    };
    ASSIGN_OR_RETURN(const FitRound planned, PlanFit(problem_, state, std::move(chains), scan));
    *job.mutable_fit() = Save(state);
    FitStep step = StepOf(state, planned);
    if (!step.result || !problem_.posterior.gibbs) return step;
    // An improper posterior has no evidence to estimate.
    if (DiagnoseImproperPosterior(problem_, step.replays, /*searched=*/true, executor)) return step;

    *job.mutable_chains_result() = *std::move(step.result);
    std::vector<double> draws;
    for (const Replay& replay : step.replays)
      draws.insert(draws.end(), replay.parameters.begin(), replay.parameters.end());
    ASSIGN_OR_RETURN(FitStep next,
                     Weigh(job,
                           draws.empty() ? BeginImportanceSampling(state.modes, 0)
                                         : BeginImportanceSampling(problem_.posterior, draws),
                           {}, executor));
    next.events = std::move(step.events);
    return next;
  }

  absl::StatusOr<std::vector<v1::Event>> Run(const saved::FitJob& job, saved::FitJobTask& task,
                                             Executor& executor) const override {
    if (task.has_chain()) return RunChainTask(job, task, executor);
    auto importance = RestoreAs<ImportanceTask>(task.importance());
    RunImportanceSampling(problem_, kEvidence, importance, executor);
    SaveTo(importance, *task.mutable_importance());
    return std::vector<v1::Event>();
  }

  absl::Status Reopen(saved::FitJob& job, const v1::Extension& extension) const override {
    FitState state = Restore(job.fit());
    RETURN_IF_ERROR(ExtendFit(problem_, RuleOf(extension), state));
    *job.mutable_fit() = Save(state);
    return absl::OkStatus();
  }

  absl::StatusOr<Rewinding> GoBack(saved::FitJob& job, const JobHistory& history,
                                   Executor& executor) const override {
    return RewindChains(problem_, history, executor, job);
  }

 private:
  FitStep StepOf(const FitState& state, const FitRound& planned) const {
    FitStep step = {.progress = ProgressOf(PhaseName(state.phase), FitProgress(problem_, state))};
    for (const FitTask& task : planned.tasks)
      *step.tasks.emplace_back().mutable_chain() = Save(task);
    for (const std::string& warning : planned.warnings)
      step.events.emplace_back().set_warning(warning);
    if (planned.convergence) step.events.push_back(ConvergenceEvent(state, planned));
    if (!planned.findings) return step;
    step.result = FitResult(method_, problem_, state, planned);
    AddFromChains(state, step);
    return step;
  }

  absl::StatusOr<FitStep> Weigh(saved::FitJob& job, ImportanceState state, FitTasks ended,
                                Executor& executor) const {
    FitProblem problem = problem_;
    problem.options.stop = {.target_ess = kDefaultTargetEss};
    const absl::StatusOr<PopulationRound<ImportanceTask>> round = PlanImportanceSampling(
        problem, kEvidence, state,
        RestoreTasks<ImportanceTask>(ended, &saved::FitJobTask::mutable_importance), executor);
    FitStep step = {.progress = ProgressOf("evidence", 1)};
    if (round.ok() && !round->sample) {
      SaveTo(state, *job.mutable_importance());
      step.tasks = SaveTasks(round->tasks, &saved::FitJobTask::mutable_importance);
      return step;
    }
    v1::Result& result = step.result.emplace(job.chains_result());
    job.clear_chains_result();
    job.clear_importance();
    if (round.ok() && round->sample->pareto_k <= kParetoLimit) {
      result.set_log_evidence(round->sample->log_evidence);
      result.set_log_evidence_standard_error(round->sample->evidence_error);
    }
    step.effort = std::move(state.effort);
    AddFromChains(Restore(job.fit()), step);
    return step;
  }

  const std::string method_;
};

}  // namespace

std::set<std::string> ChainSettings() {
  return {"chains", "warmup", "iterations", "target_ess", "max_iterations", "start"};
}

std::unique_ptr<Fitter> MakeChainFitter(FitProblem problem, v1::JobSpec& spec) {
  spec.mutable_fit()->set_chains(problem.options.chains);
  return std::make_unique<ChainFitter>(std::move(problem), spec.method());
}

}  // namespace motes
