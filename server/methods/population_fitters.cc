#include "server/methods/population_fitters.h"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/infer/population/online.h"
#include "core/infer/population/smc2.h"
#include "core/infer/population/weighing.h"
#include "core/status_macros.h"
#include "server/methods/choice.h"
#include "server/methods/fit_messages.h"
#include "server/methods/rows.h"
#include "server/methods/saved_series.h"

namespace motes::server {
namespace {

using Events = std::vector<v1::Event>;

std::optional<int64_t> PopulationOf(const v1::JobSpec& spec) {
  return spec.fit().has_population() ? std::optional<int64_t>(spec.fit().population())
                                     : std::nullopt;
}

// `before` rows have come already.
Events RunningEvents(const Posterior& posterior, std::span<const RunningRow> rows, int64_t before) {
  Events events;
  size_t bytes = kEventBytes;
  for (const RunningRow& row : rows) {
    if (bytes >= kEventBytes) {
      events.emplace_back().mutable_rows()->set_first_row(before + 1);
      bytes = 0;
    }
    v1::Result& columns = *events.back().mutable_rows()->mutable_columns();
    AddLabels(*posterior.series, row.row, columns);
    columns.add_running_log_evidence(row.log_evidence);
    for (size_t j = 0; j < row.parameters.size(); ++j) {
      const DrawSummary& summary = row.parameters[j];
      AddSummary({summary.mean, summary.sd, summary.quantiles},
                 (*columns.mutable_running_parameters())[NameOfFree(posterior, j)]);
    }
    bytes += 64 + (columns.groups().empty() ? 0 : columns.groups().rbegin()->size()) +
             row.parameters.size() * sizeof(Summary);
    ++before;
  }
  return events;
}

void Conclude(const Posterior& posterior, const std::string& method, PosteriorSample sample,
              FitStep& step) {
  v1::Result& result = step.result.emplace();
  AddParameters(posterior, sample.parameters, result);
  result.set_log_evidence(sample.log_evidence);
  result.set_log_evidence_standard_error(sample.evidence_error);
  if (sample.pareto_k) result.set_pareto_k(*sample.pareto_k);
  v1::FitReport& report = *result.mutable_fit();
  report.set_converged(sample.converged);
  report.set_population(sample.population);
  report.set_ess(sample.ess);
  result.set_method(method);
  result.set_accuracy("monte_carlo");
  if (const FilterMethod& filter = posterior.marginal->method(); sample.particles > 0) {
    ReportFilter(filter, sample.particles, report);
    if (filter.accuracy() == Accuracy::kApproximate) ReportAccuracy(method, filter, result);
  }
  result.mutable_warnings()->Add(sample.warnings.begin(), sample.warnings.end());
  for (const DrawBlock& block : sample.blocks)
    std::ranges::move(DrawEvents(posterior, block), std::back_inserter(step.events));
  step.replays = std::move(sample.replays);
}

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

  absl::StatusOr<Events> Run(const saved::FitJob& job, saved::FitJobTask& task,
                             Executor& executor) const override {
    if (task.has_chain()) return RunChainTask(job, task, executor);
    auto weighing = RestoreAs<WeighingTask>(task.weighing());
    RunWeighing(problem_, options_, weighing, executor);
    SaveTo(weighing, *task.mutable_weighing());
    return Events();
  }

 private:
  std::string method_;
  WeighingOptions options_;
};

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
    if (state.proposed > 0) step.result->set_acceptance_rate(state.accepted / state.proposed);
    step.row_order = RowsInOrder(*posterior.series, state);
    *job.mutable_series() = Save(*posterior.series);
    return step;
  }

  absl::StatusOr<Events> Run(const saved::FitJob& job, saved::FitJobTask& task,
                             Executor& executor) const override {
    auto part = RestoreAs<Smc2Task>(task.smc2());
    RunSmc2(problem_, RestoreAs<Smc2State>(job.smc2()), part, executor);
    SaveTo(part, *task.mutable_smc2());
    return Events();
  }

 private:
  std::optional<int64_t> population_;
};

class OnlineFitter final : public Fitter {
 public:
  OnlineFitter(FitProblem problem, const v1::JobSpec& spec,
               const std::shared_ptr<const BoundModel>& bound)
      : Fitter(std::move(problem)),
        method_(spec.method()),
        particles_(spec.particles()),
        swarm_(problem_.posterior, bound) {}

  absl::Status ChooseRenewal() {
    ASSIGN_OR_RETURN(renewal_, method_ == "storvik"         ? MakeStorvik(swarm_)
                               : method_ == "resample-move" ? MakeResampleMove(swarm_)
                                                            : MakeLiuWest());
    return absl::OkStatus();
  }

  double own_bytes() const override { return plan().TaskBytes(); }

  absl::StatusOr<FitStep> Plan(saved::FitJob& /*job*/, FitTasks ended, const EventLog& /*log*/,
                               Executor& executor) const override {
    ASSIGN_OR_RETURN(
        PopulationRound<OnlineTask> round,
        PlanOnline(plan(), RestoreTasks<OnlineTask>(ended, &saved::FitJobTask::mutable_online),
                   executor));
    FitStep step = {
        SaveTasks(round.tasks, &saved::FitJobTask::mutable_online),
        RunningEvents(problem_.posterior, round.rows, round.rows.empty() ? 0 : round.rows[0].row),
        ProgressOf("learning", round.progress)};
    if (!round.sample) return step;
    Conclude(problem_.posterior, method_, *std::move(round.sample), step);
    step.result->mutable_fit()->set_chains(problem_.options.chains);
    step.row_order.resize(problem_.posterior.series->rows());
    std::iota(step.row_order.begin(), step.row_order.end(), 0);
    if (method_ != "liu-west") return step;
    step.result->set_accuracy("approximate");
    step.result->add_warnings(
        "this result is approximate: liu-west blurs the posterior each time that it resamples, and "
        "its runs all share that error; compare it with smc2's");
    return step;
  }

  absl::StatusOr<Events> Run(const saved::FitJob& /*job*/, saved::FitJobTask& task,
                             Executor& executor) const override {
    auto run = RestoreAs<OnlineTask>(task.online());
    RETURN_IF_ERROR(RunOnline(plan(), run, executor));
    SaveTo(run, *task.mutable_online());
    return Events();
  }

 private:
  OnlinePlan plan() const { return {problem_, swarm_, *renewal_, particles_}; }

  std::string method_;
  int64_t particles_;
  SwarmPlan swarm_;
  std::unique_ptr<Renewal> renewal_;
};

}  // namespace

std::unique_ptr<Fitter> MakeWeighingFitter(FitProblem problem, const v1::JobSpec& spec) {
  return std::make_unique<WeighingFitter>(std::move(problem), spec);
}

std::unique_ptr<Fitter> MakeSmc2Fitter(FitProblem problem, const v1::JobSpec& spec) {
  return std::make_unique<Smc2Fitter>(std::move(problem), spec);
}

absl::StatusOr<std::unique_ptr<Fitter>> MakeOnlineFitter(
    FitProblem problem, const v1::JobSpec& spec, const std::shared_ptr<const BoundModel>& bound) {
  auto fitter = std::make_unique<OnlineFitter>(std::move(problem), spec, bound);
  RETURN_IF_ERROR(fitter->ChooseRenewal());
  return fitter;
}

}  // namespace motes::server
