// The maximize job: maximum likelihood, with standard errors and profiles.
#include "core/infer/optimize/maximize.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/infer/costly/plan.h"
#include "core/infer/gradient/density.h"
#include "core/infer/gradient/effects_laplace.h"
#include "core/infer/optimize/optimizer.h"
#include "core/infer/propriety.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/registry.h"
#include "core/job/routes/routes.h"
#include "core/job/rows.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostIterations = 100'000;
constexpr double kMostLaplaceShift = 0.5;  // in standard errors

v1::Profile ProfileMessage(const Profile& profile, bool exact) {
  v1::Profile message;
  message.mutable_values()->Assign(profile.values.begin(), profile.values.end());
  message.mutable_log_likelihood()->Assign(profile.log_likelihoods.begin(),
                                           profile.log_likelihoods.end());
  if (!exact)
    message.mutable_log_likelihood_standard_error()->Assign(profile.errors.begin(),
                                                            profile.errors.end());
  message.set_cutoff(profile.cutoff);
  if (profile.lower) message.set_lower_95(*profile.lower);
  if (profile.upper) message.set_upper_95(*profile.upper);
  return message;
}

v1::ParameterSummary EstimateMessage(const Maximum::Estimate& estimate) {
  v1::ParameterSummary message;
  message.set_estimate(estimate.value);
  if (!estimate.standard_error) return message;
  message.set_standard_error(*estimate.standard_error);
  message.set_lower_95(*estimate.lower);
  message.set_upper_95(*estimate.upper);
  return message;
}

// The coordinate of a parameter that a profile can hold still.
absl::StatusOr<int> CoordinateOf(const Posterior& posterior, const std::string& name) {
  const Model& model = *posterior.model;
  ASSIGN_OR_RETURN(const int index, FindParameter(model, name, "profile"));
  if (std::ranges::count(posterior.parameters.free(), index) == 0)
    return absl::InvalidArgumentError("profile: '" + name +
                                      "' is fixed, by --set or for want of a prior");
  for (const Prior& prior : model.priors) {
    for (const Prior::Element& element : prior.elements) {
      if (element.index != index ||
          (prior.support == Prior::kInterval && model.graph.ConstantValue(element.lower) &&
           model.graph.ConstantValue(element.upper)))
        continue;
      return absl::InvalidArgumentError(
          absl::StrCat("profile: the range of '", name, "' depends on other parameters (line ",
                       prior.line, "); maximize at each of some values with --set instead"));
    }
  }
  const auto& coordinates = posterior.parameters.coordinates();
  return static_cast<int>(std::ranges::find(coordinates, index, &PriorSpace::Coordinate::index) -
                          coordinates.begin());
}

const char* PhaseName(const MaximizeState& state, bool ended) {
  if (state.phase == MaximizeState::kOptimizing) return "climbing";
  const bool profiling =
      !state.profile_points.empty() || (state.phase == MaximizeState::kProfiling && !ended);
  return profiling ? "profiling" : "standard errors";
}

// Runs the optimiser from each of the places that the search has found.
class OptimizerStage final : public FitStage {
 public:
  OptimizerStage(std::string method, std::unique_ptr<Optimizer> optimizer,
                 MaximizeProblem maximizing)
      : FitStage(saved::FitJobTask::kMaximize),
        method_(std::move(method)),
        optimizer_(std::move(optimizer)),
        maximizing_(std::move(maximizing)),
        problem_(maximizing_.fit) {}

  double task_bytes() const override { return optimizer_->bytes(); }

  absl::Status Plan(StageContext& context) const override {
    auto state = RestoreAs<MaximizeState>(context.job.maximize());
    if (context.job.finishing()) return ConcludeEarly(state, context);
    auto ended = context.TakeTasks<MaximizeTask>(&saved::FitJobTask::mutable_maximize);
    ASSIGN_OR_RETURN(const MaximizeRound planned,
                     PlanMaximize(maximizing_, RestoreAs<FitState>(context.job.fit()), state,
                                  std::move(ended), context.executor));
    SaveTo(state, *context.job.mutable_maximize());
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_maximize);
    context.round.progress =
        ProgressOf(PhaseName(state, planned.result.has_value()),
                   planned.result ? 1 : std::lerp(SearchShare(problem_), 1, planned.progress));
    if (const OptimizerRun* best = BestStart(state))
      AddEstimate(problem_.posterior, FreeValues(problem_.posterior, best->Position()),
                  best->log_likelihood, context.round.progress);
    if (planned.result)
      Check(state, context.round.result.emplace(Conclude(state, *planned.result)),
            context.executor);
    return absl::OkStatus();
  }

  bool leads() const override { return true; }

  absl::Status Finish(const saved::FitJob& job) const override {
    const auto state = RestoreAs<MaximizeState>(job.maximize());
    if (BestStart(state) != nullptr || !job.fit().estimate().empty()) return absl::OkStatus();
    return absl::FailedPreconditionError("the maximisation has no estimate yet");
  }

  absl::Status Extend(saved::FitJob& job, const v1::Extension& extension) const override {
    if (extension.has_target_ess() || extension.has_max_iterations())
      return absl::InvalidArgumentError("a maximisation is extended by iterations alone");
    if (extension.has_iterations())
      RETURN_IF_ERROR(CheckRange("iterations", extension.iterations(), 1, kMostIterations));
    auto state = RestoreAs<MaximizeState>(job.maximize());
    if (BestStart(state) == nullptr)
      return absl::FailedPreconditionError(
          "no climb had begun; maximize again, with the estimate as --start");
    ExtendMaximize(extension.iterations(), state);
    SaveTo(state, *job.mutable_maximize());
    return absl::OkStatus();
  }

  Events Run(const saved::FitJob& job, saved::FitJobTask& task, Executor& executor) const override {
    auto part = RestoreAs<MaximizeTask>(task.maximize());
    const DrawBatch visits =
        RunMaximizeTask(maximizing_, RestoreAs<MaximizeState>(job.maximize()), part, executor);
    SaveTo(part, *task.mutable_maximize());
    return DrawEvents(problem_.posterior, visits);
  }

 private:
  absl::Status ConcludeEarly(MaximizeState& state, StageContext& context) const {
    context.round.progress = ProgressOf("finishing", 1);
    v1::Result& result = context.round.result.emplace();
    if (BestStart(state) == nullptr) {
      const auto searched = RestoreAs<FitState>(context.job.fit());
      result = EstimateResult(problem_.posterior, method_, searched.estimate);
      result.mutable_maximum()->set_converged(false);
      MarkFinishedEarly(
          "before any climb. Its estimate is only the best point that the search had found",
          result);
      return absl::OkStatus();
    }
    const bool climbing =
        state.phase == MaximizeState::kOptimizing || state.phase == MaximizeState::kExtending;
    const Maximum maximum = FinishMaximize(maximizing_, state, context.executor);
    result = Conclude(state, maximum);
    SaveTo(state, *context.job.mutable_maximize());
    MarkFinishedEarly(climbing ? "while it was still climbing"
                               : "before all its standard errors and profiles were found",
                      result);
    return absl::OkStatus();
  }

  void Check(const MaximizeState& state, v1::Result& result, Executor& executor) const {
    const Replay estimate = ReplayAt(problem_, state.shape.centre, state.particles);
    CheckStepAt(problem_, {&estimate, 1}, /*filter_runs=*/0, result, executor);
    ReportFailures(problem_.posterior, optimizer_->followed(), state.effort, result);
    if (problem_.posterior.unrolled && problem_.posterior.by_group())
      ReportLaplace(state, result, executor);
  }

  void ReportLaplace(const MaximizeState& state, v1::Result& result, Executor& executor) const {
    const LaplaceCheck check =
        CheckLaplace(problem_.posterior, state.shape, RandomKey(problem_.options.seed), executor);
    result.set_log_likelihood(check.log_likelihood);
    result.set_log_likelihood_standard_error(check.error);
    result.set_accuracy("approximate");
    v1::MaximumReport& report = *result.mutable_maximum();
    report.set_filter("laplace");
    report.set_laplace_log_likelihood(state.log_likelihood);
    report.set_laplace_shift(check.shift);
    if (check.shift < kMostLaplaceShift) return;
    report.set_converged(false);
    result.add_warnings(absl::StrFormat(
        "Laplace's method misplaces the maximum: importance sampling of the effects puts it about "
        "%.1f standard errors away. Use --method if2 or search, or fit",
        check.shift));
  }

  v1::Result Conclude(const MaximizeState& state, const Maximum& maximum) const {
    const Posterior& posterior = problem_.posterior;
    const bool exact = posterior.marginal->exact();
    v1::Result result;
    for (size_t j = 0; j < maximum.parameters.size(); ++j) {
      result.mutable_names()->add_parameters(NameOfFree(posterior, j));
      (*result.mutable_parameters())[NameOfFree(posterior, j)] =
          EstimateMessage(maximum.parameters[j]);
    }
    result.set_log_likelihood(state.log_likelihood);
    if (!exact) result.set_log_likelihood_standard_error(state.error);
    ReportAccuracy(method_, /*random=*/optimizer_->particles() > 0, *posterior.marginal, result);
    result.mutable_warnings()->Add(maximum.warnings.begin(), maximum.warnings.end());

    v1::MaximumReport& report = *result.mutable_maximum();
    report.set_converged(maximum.converged);
    ReportFilter(*posterior.marginal, state.particles, report);
    report.mutable_covariance()->Assign(maximum.covariance.begin(), maximum.covariance.end());
    report.mutable_score()->Assign(state.derivatives.score.begin(), state.derivatives.score.end());
    report.mutable_information()->Assign(state.derivatives.information.begin(),
                                         state.derivatives.information.end());
    for (const OptimizerRun& run : state.starts) {
      v1::MaximumReport::Start& start = *report.add_starts();
      const std::vector<double> values = FreeValues(posterior, run.Position());
      for (size_t j = 0; j < values.size(); ++j)
        (*start.mutable_parameters())[NameOfFree(posterior, j)] = values[j];
      start.set_log_likelihood(run.log_likelihood);
      if (!exact) start.set_log_likelihood_standard_error(run.error);
      start.set_iterations(run.earlier_iterations + run.iteration);
    }
    for (size_t i = 0; i < maximum.profiles.size(); ++i) {
      const int index = posterior.parameters.coordinates()[maximizing_.profiled[i]].index;
      (*report.mutable_profiles())[posterior.model->parameters[index].name] =
          ProfileMessage(maximum.profiles[i], exact);
    }
    return result;
  }

  const std::string method_;
  const std::unique_ptr<Optimizer> optimizer_;
  const MaximizeProblem maximizing_;
  const FitProblem& problem_;
};

// Also writes the number of the optimiser's particles to the spec.
absl::StatusOr<std::shared_ptr<const FitStage>> MakeOptimizerStage(
    const OptimizerKind& kind, const FitProblem& fit,
    const std::shared_ptr<const BoundModel>& bound, v1::JobSpec& spec) {
  const std::optional<int64_t> particles =
      spec.has_particles() ? std::optional<int64_t>(spec.particles()) : std::nullopt;
  ASSIGN_OR_RETURN(std::unique_ptr<Optimizer> optimizer, kind.make(fit, bound, particles));
  if (optimizer->particles() > 0) spec.set_particles(optimizer->particles());
  MaximizeProblem maximizing = {fit, *optimizer};
  maximizing.from_every_mode = (kind.needs & ParameterMethod::kNoisyLikelihood) != 0;
  if (spec.maximize().has_iterations()) maximizing.iterations = spec.maximize().iterations();
  for (const std::string& name : spec.maximize().profile()) {
    ASSIGN_OR_RETURN(const int coordinate, CoordinateOf(fit.posterior, name));
    if (std::ranges::count(maximizing.profiled, coordinate) == 0)
      maximizing.profiled.push_back(coordinate);
  }
  return std::make_shared<OptimizerStage>(kind.name, std::move(optimizer), std::move(maximizing));
}

MadeJob MakeMaximize(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  v1::MaximizeSettings& settings = *spec.mutable_maximize();
  if (!settings.has_states())
    settings.set_states(spec.defaults_of().empty() && settings.filter() != "block");
  if (!settings.states())
    RETURN_IF_ERROR(RefuseSettings(spec, {"keep", "quantiles"}, "a maximisation with no states"));
  if (spec.method().empty()) {
    ASSIGN_OR_RETURN(const std::vector<Route> routes, MaximizeRoutes(problem));
    return MakeByRoute(problem, routes, MakeMaximize);
  }
  ASSIGN_OR_RETURN(const OptimizerKind* method, ChooseOptimizer(problem));
  const bool by_laplace =
      (method->needs & ParameterMethod::kGradient) != 0 && !problem.model->effects.empty();
  ASSIGN_OR_RETURN(BoundPosterior made, PosteriorOf(problem, *method, *settings.mutable_filter(),
                                                    /*holds_effects=*/by_laplace));
  if (by_laplace && made.posterior.unrolled->draws() == 0)
    made.posterior.marginal = LaplaceOverEffects(made.posterior);
  ASSIGN_OR_RETURN(FitOptions options,
                   OptionsOf(problem, *method, made.posterior, settings.start()));
  options.search = ResolveSearch(spec, settings);
  const bool by_blocks = settings.filter() == "block";
  if (!settings.has_starts()) {
    const bool climbs = !settings.has_iterations() || settings.iterations() > 0;
    const bool costly = (method->needs & ParameterMethod::kNoisyLikelihood) != 0 ||
                        (spec.defaults_of().empty() && IsCostly(made.posterior));
    settings.set_starts(climbs && !costly ? options.chains : 1);
  }
  RETURN_IF_ERROR(CheckRange("starts", options.chains = settings.starts(), 1, kMaxChains));
  RETURN_IF_ERROR(CheckRange("iterations", settings.iterations(), 0, kMostIterations));
  RETURN_IF_ERROR(
      CheckRange("the number of free parameters", made.posterior.parameters.dimension(), 1,
                 by_blocks && method->own_particles ? kMaxMaximizedByBlocks : kMaxMaximized));
  RETURN_IF_ERROR(options.Validate(made.posterior));
  auto fit =
      std::make_unique<FitProblem>(FitProblem{std::move(made.posterior), std::move(options)});
  PlanIfCostly(spec, *method, made.bound, *fit);
  Stages stages = {std::make_shared<SearchStage>(*fit)};
  ASSIGN_OR_RETURN(stages.emplace_back(), MakeOptimizerStage(*method, *fit, made.bound, spec));
  if (settings.states()) {
    ASSIGN_OR_RETURN(stages.emplace_back(), MakeSmoothingStage(problem));
  }
  return MakeStagedJob(problem, std::move(fit), std::move(stages));
}

}  // namespace

std::vector<JobKind> MaximizeJobs() { return {{v1::JobSpec::kMaximize, MakeMaximize}}; }

}  // namespace motes
