#include "core/job/kinds/fit.h"

#include <algorithm>
#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/infer/propriety.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_checks.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMaxPopulation = 200'000;

class Fitting final : public TypedJob<saved::FitJob, saved::FitJobTask> {
 public:
  Fitting(std::unique_ptr<Fitter> fitter, std::optional<FitStates> states, int64_t task_bytes)
      : fitter_(std::move(fitter)), states_(std::move(states)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

 private:
  absl::StatusOr<TypedRound> Plan(saved::FitJob job, FitTasks tasks, const EventLog& log,
                                  Executor& executor) const override {
    if (job.has_result()) return AddStates(std::move(job), std::move(tasks));
    absl::StatusOr<FitStep> planned = fitter_->Plan(job, std::move(tasks), log, executor);
    if (!planned.ok()) return Explain(planned.status(), job, executor);
    FitStep& step = *planned;
    if (step.result) CheckResult(fitter_->problem(), /*searched=*/job.has_fit(), step, executor);
    // A cancelled filter looks like a likelihood of zero, so nothing may be kept.
    if (executor.Cancelled()) return absl::CancelledError("cancelled");
    if (step.result) ReportFailures(fitter_->followed(), step.effort, *step.result);
    TypedRound round = {std::move(job), std::move(step.tasks), std::move(step.events),
                        std::move(step.progress), std::move(step.result)};
    if (!round.result || !states_) return round;
    for (const Replay& replay : FitStates::Thin(step.replays))
      round.state.mutable_draws()->Add(replay.parameters.begin(), replay.parameters.end());
    for (saved::PathTask& task : states_->Plan(step.replays, step.filter_runs, *round.result))
      *round.tasks.emplace_back().mutable_paths() = std::move(task);
    if (round.tasks.empty()) return round;
    *round.state.mutable_result() = *std::exchange(round.result, std::nullopt);
    round.state.mutable_row_order()->Assign(step.row_order.begin(), step.row_order.end());
    round.progress.set_phase("drawing paths");
    return round;
  }

  // Beside the limit of the arithmetic a sampler may find no draw at all, and would blame the data.
  absl::Status Explain(const absl::Status& error, const saved::FitJob& job,
                       Executor& executor) const {
    const FitProblem& problem = fitter_->problem();
    const FitState searched = Restore(job.fit());
    if (!absl::IsFailedPrecondition(error) || searched.anchor.empty() ||
        problem.posterior.by_group())
      return error;
    const Replay anchor = ReplayAt(problem, searched.anchor, searched.tuning.particles);
    const std::optional<std::string> improper =
        DiagnoseImproperPosterior(problem, {&anchor, 1}, /*searched=*/true, executor);
    return improper ? absl::FailedPreconditionError(*improper) : error;
  }

  TypedRound AddStates(saved::FitJob job, FitTasks tasks) const {
    std::vector<saved::PathTask> drawn;
    drawn.reserve(tasks.size());
    for (saved::FitJobTask& task : tasks) drawn.push_back(std::move(*task.mutable_paths()));
    states_->Conclude(drawn, job);
    TypedRound round{.progress = ProgressOf("drawing paths", 1),
                     .result = std::move(*job.mutable_result())};
    job.clear_result();
    round.state = std::move(job);
    return round;
  }

  absl::StatusOr<TypedOutcome> Run(const saved::FitJob& job, saved::FitJobTask task,
                                   Worker& worker) const override {
    std::vector<v1::Event> events;
    if (task.has_paths()) {
      RETURN_IF_ERROR(states_->Run(*task.mutable_paths(), worker));
    } else {
      ASSIGN_OR_RETURN(events, fitter_->Run(job, task, worker));
    }
    if (worker.Cancelled()) return absl::CancelledError("cancelled");
    return TypedOutcome{std::move(task), std::move(events)};
  }

  absl::Status Reopen(saved::FitJob& job, const v1::Extension& extension) const override {
    job.clear_ends();
    job.clear_draws();
    return fitter_->Reopen(job, extension);
  }

  absl::StatusOr<Rewinding> GoBack(saved::FitJob& job, const JobHistory& history,
                                   Executor& executor) const override {
    return fitter_->GoBack(job, history, executor);
  }

  const std::unique_ptr<const Fitter> fitter_;
  const std::optional<FitStates> states_;
  const int64_t task_bytes_;
};

absl::Status RefuseOtherSettings(const SamplerKind& method, const v1::FitSettings& settings) {
  std::set<std::string> allowed = method.settings;
  allowed.insert({"filter", "state_draws", "paths"});
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  settings.GetReflection()->ListFields(settings, &fields);
  for (const auto* field : fields) {
    if (!allowed.contains(field->name()))
      return absl::InvalidArgumentError(field->name() + " does not apply to the method " +
                                        method.name + "; leave it out");
  }
  return settings.has_population()
             ? CheckRange("population", settings.population(), 20, kMaxPopulation)
             : absl::OkStatus();
}

absl::Status AddFitSettings(const v1::FitSettings& settings, const Posterior& posterior,
                            FitOptions& options) {
  const Model& model = *posterior.model;
  options.stop = RuleOf(settings);
  if (settings.has_chains()) options.chains = settings.chains();
  if (settings.has_warmup()) options.warmup = settings.warmup();
  if (!settings.proposal_sd().empty()) {
    ASSIGN_OR_RETURN(
        options.proposal_sd,
        PlaceValues(model, {settings.proposal_sd().begin(), settings.proposal_sd().end()},
                    "proposal_sd"));
  }
  if (settings.has_default_proposal_sd()) {
    options.proposal_sd.resize(model.parameters.size());
    for (const int index : posterior.parameters.free()) {
      if (!options.proposal_sd[index]) options.proposal_sd[index] = settings.default_proposal_sd();
    }
  }
  return options.Validate(posterior);
}

MadeJob MakeFit(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  if (spec.method().empty()) spec.set_method("pmmh");
  ASSIGN_OR_RETURN(const SamplerKind* method, ChooseSampler(problem));
  RETURN_IF_ERROR(RefuseOtherSettings(*method, spec.fit()));
  ASSIGN_OR_RETURN(
      BoundPosterior made,
      PosteriorOf(problem, *method, *spec.mutable_fit()->mutable_filter(), method->holds_effects));
  ASSIGN_OR_RETURN(FitOptions options,
                   OptionsOf(problem, *method, made.posterior, spec.fit().start()));
  RETURN_IF_ERROR(AddFitSettings(spec.fit(), made.posterior, options));
  ASSIGN_OR_RETURN(FitStates states, FitStates::Create(problem, made.posterior));
  options.replays = states.replays();
  options.most_path_numbers = states.MostPathNumbers();
  ASSIGN_OR_RETURN(std::unique_ptr<Fitter> fitter,
                   method->make({std::move(made.posterior), std::move(options)}, spec, made.bound));
  return MakeFitJob(problem, std::move(fitter), std::move(states));
}

}  // namespace

MadeJob MakeFitJob(const Problem& problem, std::unique_ptr<Fitter> fitter,
                   std::optional<FitStates> states) {
  RETURN_IF_ERROR(CheckMemory(problem, fitter->own_bytes(), "the method " + problem.spec.method(),
                              "use fewer particles, or another method"));
  const FitProblem& fit = fitter->problem();
  const int64_t bytes =
      std::max({FilterBytes(fit), static_cast<int64_t>(fitter->own_bytes()),
                states ? states->Bytes(fit.options.particles.value_or(kMaxLanes)) : 0});
  return std::make_unique<Fitting>(std::move(fitter), std::move(states), bytes);
}

std::vector<JobKind> FitJobs() { return {{v1::JobSpec::kFit, MakeFit}}; }

}  // namespace motes
