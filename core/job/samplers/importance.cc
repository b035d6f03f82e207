// Importance sampling from the prior, and population Monte Carlo.
#include <utility>

#include "core/infer/smc/weighing.h"
#include "core/job/fit/population_messages.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/rows.h"
#include "core/status_macros.h"

namespace motes {
namespace {

class WeighingFitter final : public Fitter {
 public:
  WeighingFitter(FitProblem problem, const v1::JobSpec& spec)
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
    WeighingState state = job.has_weighing()
                              ? RestoreAs<WeighingState>(job.weighing())
                              : BeginWeighing(searched.modes, searched.tuning.particles);
    ASSIGN_OR_RETURN(
        PopulationRound<WeighingTask> round,
        PlanWeighing(problem_, options_, state,
                     RestoreTasks<WeighingTask>(ended, &saved::FitJobTask::mutable_weighing),
                     executor));
    FitStep step = {
        .tasks = SaveTasks(round.tasks, &saved::FitJobTask::mutable_weighing),
        .progress = ProgressOf(state.adapting ? "adapting" : "sampling", round.progress)};
    if (round.sample) {
      job.clear_weighing();
      Conclude(problem_.posterior, method_, *std::move(round.sample), step);
    } else {
      SaveTo(state, *job.mutable_weighing());
    }
    return step;
  }

  absl::StatusOr<std::vector<v1::Event>> Run(const saved::FitJob& job, saved::FitJobTask& task,
                                             Executor& executor) const override {
    if (task.has_chain()) return RunChainTask(job, task, executor);
    auto weighing = RestoreAs<WeighingTask>(task.weighing());
    RunWeighing(problem_, options_, weighing, executor);
    SaveTo(weighing, *task.mutable_weighing());
    return std::vector<v1::Event>();
  }

 private:
  std::string method_;
  WeighingOptions options_;
};

MadeFitter Make(FitProblem fit, v1::JobSpec& spec,
                const std::shared_ptr<const BoundModel>& /*bound*/) {
  return std::make_unique<WeighingFitter>(std::move(fit), spec);
}

}  // namespace

std::vector<SamplerKind> ImportanceSamplers() {
  return {{{"importance", ParameterMethod::kPriorDraws},
           {"iterations", "target_ess", "max_iterations"},
           Make},
          {{"pmc"}, {"iterations", "target_ess", "max_iterations", "start", "population"}, Make}};
}

}  // namespace motes
