// Importance sampling from the prior, and population Monte Carlo.
#include <utility>

#include "core/infer/smc/importance_sampling.h"
#include "core/job/fit/population_messages.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/rows.h"
#include "core/status_macros.h"

namespace motes {
namespace {

class ImportanceFitter final : public Fitter {
 public:
  ImportanceFitter(FitProblem problem, const v1::JobSpec& spec)
      : Fitter(std::move(problem)),
        method_(spec.method()),
        options_{.round_size = PopulationOf(spec)} {}

  absl::StatusOr<FitStep> Plan(saved::FitJob& job, FitTasks ended, const EventLog& /*log*/,
                               Executor& executor) const override {
    if (method_ == "pmc") {
      ASSIGN_OR_RETURN(std::optional<FitStep> search, Search(job, ended));
      if (search) return *std::move(search);
    }
    const FitState searched = Restore(job.fit());
    ImportanceState state =
        job.has_importance() ? RestoreAs<ImportanceState>(job.importance())
                             : BeginImportanceSampling(searched.modes, searched.tuning.particles);
    ASSIGN_OR_RETURN(
        PopulationRound<ImportanceTask> round,
        PlanImportanceSampling(
            problem_, options_, state,
            RestoreTasks<ImportanceTask>(ended, &saved::FitJobTask::mutable_importance), executor));
    FitStep step = {
        .tasks = SaveTasks(round.tasks, &saved::FitJobTask::mutable_importance),
        .progress = ProgressOf(state.adapting ? "adapting" : "sampling", round.progress)};
    if (round.sample) {
      job.clear_importance();
      Conclude(problem_.posterior, method_, *std::move(round.sample), step);
    } else {
      SaveTo(state, *job.mutable_importance());
    }
    return step;
  }

  absl::StatusOr<std::vector<v1::Event>> Run(const saved::FitJob& job, saved::FitJobTask& task,
                                             Executor& executor) const override {
    if (task.has_chain()) return RunChainTask(job, task, executor);
    auto importance = RestoreAs<ImportanceTask>(task.importance());
    RunImportanceSampling(problem_, options_, importance, executor);
    SaveTo(importance, *task.mutable_importance());
    return std::vector<v1::Event>();
  }

 private:
  std::string method_;
  ImportanceOptions options_;
};

MadeFitter Make(FitProblem fit, v1::JobSpec& spec,
                const std::shared_ptr<const BoundModel>& /*bound*/) {
  return std::make_unique<ImportanceFitter>(std::move(fit), spec);
}

}  // namespace

std::vector<SamplerKind> ImportanceSamplers() {
  return {{{"importance", ParameterMethod::kPriorDraws},
           {"iterations", "target_ess", "max_iterations"},
           Make},
          {{"pmc"}, {"iterations", "target_ess", "max_iterations", "start", "population"}, Make}};
}

}  // namespace motes
