// The fit job: draws from the posterior of the parameters, and then of the states.
#include <algorithm>
#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/registry.h"
#include "core/job/stages/checks.h"
#include "core/job/stages/states.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMaxPopulation = 200'000;

class Fit final : public Job {
 public:
  Fit(std::unique_ptr<const FitProblem> problem, Stages stages, int64_t task_bytes)
      : problem_(std::move(problem)), stages_(std::move(stages)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    StageContext context = {.log = log, .executor = executor};
    ASSIGN_OR_RETURN(context.job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(context.tasks, ParseStates<saved::FitJobTask>(ended));
    size_t stage = 0;
    if (!context.tasks.empty()) {
      ASSIGN_OR_RETURN(stage, StageOf(context.tasks[0]));
    }
    do {
      const absl::Status planned = stages_[stage]->Plan(context);
      if (!planned.ok()) return ExplainFailure(*problem_, planned, context);
      // A cancelled filter looks like a likelihood of zero, so nothing may be kept.
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
    } while (context.tasks.empty() && ++stage < stages_.size());
    return std::move(context).Finish();
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(auto task, ParseState<saved::FitJobTask>(start));
    ASSIGN_OR_RETURN(const size_t stage, StageOf(task));
    ASSIGN_OR_RETURN(std::vector<v1::Event> events, stages_[stage]->Run(job, task, worker));
    if (worker.Cancelled()) return absl::CancelledError("cancelled");
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  absl::StatusOr<std::string> Extend(const std::string& state,
                                     const v1::Extension& extension) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
    job.clear_ends();
    job.clear_draws();
    RETURN_IF_ERROR(stages_[0]->Extend(job, extension));
    return job.SerializeAsString();
  }

  absl::StatusOr<Rewinding> Rewind(std::string& state, const JobHistory& history,
                                   Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(const Rewinding rewinding, stages_[0]->Rewind(job, history, executor));
    state = job.SerializeAsString();
    return rewinding;
  }

 private:
  absl::StatusOr<size_t> StageOf(const saved::FitJobTask& task) const {
    for (size_t stage = 0; stage < stages_.size(); ++stage) {
      if (task.kind_case() != saved::FitJobTask::KIND_NOT_SET &&
          stages_[stage]->task_kind() == task.kind_case())
        return stage;
    }
    return absl::DataLossError("a saved task belongs to no stage of its fit");
  }

  const std::unique_ptr<const FitProblem> problem_;
  const Stages stages_;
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
  auto fit =
      std::make_unique<FitProblem>(FitProblem{std::move(made.posterior), std::move(options)});
  ASSIGN_OR_RETURN(const auto states, MakeStateStage(problem, *fit));
  ASSIGN_OR_RETURN(Stages stages, method->make(*fit, spec, made.bound));
  stages.insert(stages.end(), {MakeCheckStage(*fit), states});
  double own_bytes = 0;
  for (const auto& stage : stages) own_bytes = std::max(own_bytes, stage->task_bytes());
  ASSIGN_OR_RETURN(const int64_t bytes, TaskBytes(problem, *fit, own_bytes));
  return std::make_unique<Fit>(std::move(fit), std::move(stages), bytes);
}

}  // namespace

std::vector<JobKind> FitJobs() { return {{v1::JobSpec::kFit, MakeFit}}; }

}  // namespace motes
