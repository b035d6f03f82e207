// SMC², which can go on through appended rows.
#include "core/infer/smc/smc2.h"

#include <utility>

#include "core/data/cells/text.h"
#include "core/job/fit/population_messages.h"
#include "core/job/fit/rewinding.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_series.h"
#include "core/job/text.h"
#include "core/status_macros.h"

namespace motes {
namespace {

class Smc2Fitter final : public Fitter {
 public:
  Smc2Fitter(FitProblem problem, const v1::JobSpec& spec)
      : Fitter(std::move(problem)), population_(PopulationOf(spec)) {}

  absl::StatusOr<FitStep> Plan(saved::FitJob& job, FitTasks ended, const EventLog& /*log*/,
                               Executor& executor) const override {
    const Posterior& posterior = problem_.posterior;
    auto state = RestoreAs<Smc2State>(job.smc2());
    const int64_t before = state.reported;
    ASSIGN_OR_RETURN(
        PopulationRound<Smc2Task> round,
        PlanSmc2(problem_, population_, state,
                 RestoreTasks<Smc2Task>(ended, &saved::FitJobTask::mutable_smc2), executor));
    SaveTo(state, *job.mutable_smc2());
    FitStep step = {SaveTasks(round.tasks, &saved::FitJobTask::mutable_smc2),
                    RunningEvents(posterior, round.rows, before),
                    ProgressOf("learning", round.progress)};
    if (!round.sample) return step;
    // Each append gives another lot of draws, numbered from 1 again.
    Conclude(posterior, "smc2", *std::move(round.sample), step);
    if (const auto empty = EmptyColumns(*posterior.model, *posterior.series); !empty.empty())
      step.result->add_warnings(Sendable(data::DescribeEmptyColumns(empty)));
    if (state.proposed > 0) step.result->set_acceptance_rate(state.accepted / state.proposed);
    step.row_order = RowsInOrder(*posterior.series, state);
    *job.mutable_series() = Save(*posterior.series);
    return step;
  }

  absl::StatusOr<std::vector<v1::Event>> Run(const saved::FitJob& job, saved::FitJobTask& task,
                                             Executor& executor) const override {
    auto part = RestoreAs<Smc2Task>(task.smc2());
    RunSmc2(problem_, RestoreAs<Smc2State>(job.smc2()), part, executor);
    SaveTo(part, *task.mutable_smc2());
    return std::vector<v1::Event>();
  }

  absl::StatusOr<Rewinding> GoBack(saved::FitJob& job, const JobHistory& history,
                                   Executor& /*executor*/) const override {
    return RewindSmc2(history, job);
  }

 private:
  std::optional<int64_t> population_;
};

MadeFitter Make(FitProblem fit, v1::JobSpec& spec,
                const std::shared_ptr<const BoundModel>& /*bound*/) {
  return std::make_unique<Smc2Fitter>(std::move(fit), spec);
}

}  // namespace

std::vector<SamplerKind> Smc2Samplers() {
  return {{{"smc2", ParameterMethod::kPriorDraws}, {"population"}, Make}};
}

}  // namespace motes
